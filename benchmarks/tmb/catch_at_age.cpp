// The benchmark stocks' model in TMB, with only the options that those stocks use.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(mortality);  // to the oldest age
  DATA_VECTOR(fecundity);
  DATA_IVECTOR(sizes);     // years, ages, fleets, ages of mean F, ages of escapement
  DATA_IVECTOR(form);      // of each curve: 0 fixed, 1 logistic, 2 shared ratios
  DATA_MATRIX(fixed_values);
  DATA_SCALAR(penalty);
  DATA_IMATRIX(curve_of);  // fleet by year
  // A sample is a fleet's or an index's year. Columns: fleet or -1, index, curve, year, first age, end of ages.
  DATA_IMATRIX(samples);
  DATA_VECTOR(timing);
  DATA_VECTOR(log_total);
  DATA_VECTOR(total_sd);
  DATA_MATRIX(counts);     // weight times sample size times proportion; 0 where there is no composition
  DATA_IMATRIX(tags);      // first fleet, end of fleets, year, age
  DATA_VECTOR(log_tag_f);
  DATA_VECTOR(tag_sd);

  PARAMETER_VECTOR(log_recruits);
  PARAMETER_VECTOR(log_first_numbers);
  PARAMETER_VECTOR(log_f);
  PARAMETER_VECTOR(shape);  // two for each estimated curve
  PARAMETER_VECTOR(log_ratios);
  PARAMETER_VECTOR(log_q);

  int n_years = sizes(0), n_ages = sizes(1), n_fleets = sizes(2);
  Type nll = 0;

  matrix<Type> selectivity = fixed_values;
  for (int c = 0, p = 0; c < form.size(); c++) {
    if (form(c) == 0) continue;
    Type one = shape(p++), two = shape(p++);
    if (form(c) == 1) {
      Type top = 1 + exp((one - n_ages) / two);
      for (int a = 0; a < n_ages; a++) selectivity(c, a) = top / (1 + exp((one - (a + 1)) / two));
    } else {
      Type three = -one - two;
      nll += penalty * (one * one + two * two + three * three);
      selectivity(c, 0) = exp(one);
      selectivity(c, 1) = exp(two);
      selectivity(c, 2) = exp(three);
      selectivity(c, 3) = exp(three + log_ratios(0));
      Type oldest = exp(three + log_ratios(1));
      for (int a = 4; a < n_ages; a++) selectivity(c, a) = oldest;
    }
  }

  array<Type> fleet_f(n_fleets, n_years, n_ages);
  matrix<Type> f(n_years, n_ages), z(n_years, n_ages), survival(n_years, n_ages);
  matrix<Type> numbers(n_years, n_ages), mean_numbers(n_years, n_ages);
  f.setZero();
  for (int k = 0; k < n_fleets; k++)
    for (int y = 0; y < n_years; y++) {
      Type multiplier = exp(log_f(k * n_years + y));
      for (int a = 0; a < n_ages; a++) f(y, a) += fleet_f(k, y, a) = multiplier * selectivity(curve_of(k, y), a);
    }
  for (int y = 0; y < n_years; y++) {
    numbers(y, 0) = exp(log_recruits(y));
    for (int a = 1; a < n_ages; a++)
      numbers(y, a) = y ? numbers(y - 1, a - 1) * survival(y - 1, a - 1) : exp(log_first_numbers(a - 1));
    if (y) numbers(y, n_ages - 1) += numbers(y - 1, n_ages - 1) * survival(y - 1, n_ages - 1);
    for (int a = 0; a < n_ages; a++) {
      z(y, a) = f(y, a) + mortality(a);
      survival(y, a) = exp(-z(y, a));
      mean_numbers(y, a) = numbers(y, a) * (1 - survival(y, a)) / z(y, a);
    }
  }

  vector<Type> seen(n_ages);
  for (int s = 0; s < samples.rows(); s++) {
    int k = samples(s, 0), y = samples(s, 3);
    Type total = 0, fish = 0;
    for (int a = samples(s, 4); a < samples(s, 5); a++) {
      seen(a) = k >= 0 ? mean_numbers(y, a) * fleet_f(k, y, a)
                       : numbers(y, a) * selectivity(samples(s, 2), a) * exp(-timing(s) * z(y, a));
      total += seen(a);
      if (asDouble(counts(s, a)) > 0) {
        nll -= counts(s, a) * log(seen(a));
        fish += counts(s, a);
      }
    }
    Type log_predicted = log(total);
    nll += fish * log_predicted;
    if (k < 0) log_predicted += log_q(samples(s, 1));
    Type error = (log_total(s) - log_predicted) / total_sd(s);
    nll += 0.5 * error * error + log(total_sd(s));
  }
  for (int t = 0; t < tags.rows(); t++) {
    Type total = 0;
    for (int k = tags(t, 0); k < tags(t, 1); k++) total += fleet_f(k, tags(t, 2), tags(t, 3));
    Type error = (log_tag_f(t) - log(total)) / tag_sd(t);
    nll += 0.5 * error * error + log(tag_sd(t));
  }

  int oldest = mortality.size() - 1, young = sizes(4);
  vector<Type> recruits = numbers.col(0), natural_survival = exp(-mortality);
  vector<Type> ssb(n_years), f_mean(n_years), sspr(n_years), sesc(n_years);
  vector<Type> sspr_3yr(n_years - 2), tesc(n_years - young + 1);
  Type unfished = fecundity(oldest) / (1 - natural_survival(oldest));
  for (int a = oldest - 1; a >= 0; a--) unfished = fecundity(a) + natural_survival(a) * unfished;
  for (int y = 0; y < n_years; y++) {
    ssb(y) = 0;
    for (int a = 0; a < n_ages; a++) ssb(y) += numbers(y, a) * fecundity(a);
    f_mean(y) = f.row(y).head(sizes(3)).sum() / sizes(3);
    sesc(y) = exp(-f.row(y).head(young).sum());
    Type escaping = exp(-f(y, n_ages - 1));
    Type fished = fecundity(oldest) / (1 - natural_survival(oldest) * escaping);
    for (int a = oldest - 1; a >= 0; a--)
      fished = fecundity(a) + (a < n_ages ? survival(y, a) : natural_survival(a) * escaping) * fished;
    sspr(y) = fished / unfished;
    if (y >= 2) sspr_3yr(y - 2) = (sspr(y - 2) + sspr(y - 1) + sspr(y)) / 3;
    if (y >= young - 1) tesc(y - young + 1) = exp(-f.block(y - young + 1, 0, young, young).trace());
  }
  ADREPORT(recruits);
  ADREPORT(ssb);
  ADREPORT(f_mean);
  ADREPORT(sspr);
  ADREPORT(sspr_3yr);
  ADREPORT(sesc);
  ADREPORT(tesc);
  return nll;
}
