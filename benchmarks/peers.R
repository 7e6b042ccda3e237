# Prints the seconds that one call of a peer takes, or "absent". Usage: Rscript peers.R TASK DATA_FOLDER
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
package <- if (task %in% c("setar", "lstar")) "tsDyn" else "BTSR"
if (!suppressMessages(suppressWarnings(require(package, character.only = TRUE, quietly = TRUE)))) {
  cat("absent\n")
  quit()
}

south <- read.csv(file.path(arguments[2], "hydro_south.csv"))$y[1:190]
lynx <- log10(read.csv(file.path(arguments[2], "lynx.csv"))$trappings)
humidity <- read.csv(file.path(arguments[2], "inmet_humidity_hourly.csv"))$y
wave <- function(n) cbind(cos(2 * pi * (1:n) / 24), sin(2 * pi * (1:n) / 24))
fit <- function(model, y, p, q, ...) btsr.fit(model = model, yt = y, p = p, q = q, m = max(p, q), report = FALSE, ...)

# Simulated from the fit to `south`, most paths stick to a bound and cannot be refitted. So BTSR gets a tamer model.
tame <- list(alpha = 0.35, phi = 0.55, theta = 0.35, nu = 60)
set.seed(1)

call <- switch(task,
  barma11 = function() fit("BARMA", south, 1, 1, info = TRUE),
  barma23 = function() fit("BARMA", south, 2, 3, info = TRUE),
  karma11 = function() fit("KARMA", south, 1, 1, info = TRUE, rho = 0.5),
  uwarma11 = function() fit("UWARMA", south, 1, 1, info = TRUE, rho = 0.5),
  barfima10 = function() fit("BARFIMA", south, 1, 0, info = TRUE, d = TRUE, inf = 1000),
  barfima10_wave = function() fit("BARFIMA", humidity[4326:4970], 1, 0, info = TRUE, d = TRUE, inf = 1000, xreg = wave(645)),
  barfima21_wave = function() fit("BARFIMA", humidity[5060:6896], 2, 1, info = TRUE, d = TRUE, inf = 1000, xreg = wave(1837)),
  barfima10_first = function() fit("BARFIMA", humidity[1:600], 1, 0, info = TRUE, d = TRUE, inf = 1000),
  barfima21_first = function() fit("BARFIMA", humidity[1:2000], 2, 1, info = TRUE, d = TRUE, inf = 1000),
  replicate = function() fit("BARMA", btsr.sim(model = "BARMA", n = 190, coefs = tame), 1, 1, start = tame),
  setar = function() setar(lynx, m = 2, thDelay = 1, trace = FALSE),
  lstar = function() lstar(lynx, m = 2, thDelay = 1, trace = FALSE)
)

now <- function() as.numeric(Sys.time())
invisible(call())
means <- replicate(5, {
  started <- now()
  calls <- 0
  while (now() - started < 0.4) {
    call()
    calls <- calls + 1
  }
  (now() - started) / calls
})
cat("\n", median(means), "\n")
