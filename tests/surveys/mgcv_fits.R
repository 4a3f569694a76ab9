# Fit each table in a folder with mgcv, and write the linear predictors and the backward search beside it.
suppressMessages(library(mgcv))
for (file in list.files(commandArgs(TRUE)[1], "^[0-9]+[.]csv$", full.names = TRUE)) {
  hauls <- read.csv(file)
  fit <- function(terms, ...) {
    family <- switch(hauls$family[1], poisson = poisson(), binomial = binomial(), nb())
    gam(reformulate(c(terms, "offset(log(hours))"), "y"), family = family, data = hauls, method = "REML", ...)
  }
  numeric <- c("depth", "oxygen", "temperature")
  smooths <- c(sprintf("s(%s, bs = 'cr', k = 10)", numeric), "bottom")
  tight <- fit(smooths, control = gam.control(newton = list(conv.tol = 1e-9)))

  forms <- c(df4 = "s(%s, bs = 'cr', k = 5, fx = TRUE)", df2 = "s(%s, bs = 'cr', k = 3, fx = TRUE)",
             linear = "%s", factor = "%s")
  below <- c(df4 = "df2", df2 = "linear", linear = "out", factor = "out")
  fit_state <- function(state) fit(sprintf(forms[state[state != "out"]], names(state)[state != "out"]))
  state <- c(setNames(rep("df4", 3), numeric), bottom = "factor")
  start <- fit_state(state)
  best <- AIC(start)
  path <- "start"
  while (any(state != "out")) {
    aic <- sapply(names(state)[state != "out"], function(name) AIC(fit_state(replace(state, name, below[state[name]]))))
    if (min(aic) >= best) break
    best <- min(aic)
    name <- names(which.min(aic))
    state[name] <- below[state[name]]
    path <- c(path, paste(name, "->", state[name]))
  }
  write.csv(data.frame(default = fit(smooths)$linear.predictors, tight = tight$linear.predictors,
                       se = predict(tight, se.fit = TRUE)$se.fit, fixed_df = start$linear.predictors,
                       path = paste(path, collapse = ";")), paste0(file, ".mgcv"), row.names = FALSE)
}
