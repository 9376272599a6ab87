# The seconds that an installed BSSasymp takes for the cells of Table 1, and then the cells.
suppressMessages(library(BSSasymp))
exp_power <- function(b) {
  a <- sqrt(gamma(1 / b) / gamma(3 / b))
  height <- b / (2 * a * gamma(1 / b))
  list(f = function(x) height * exp(-(abs(x) / a)^b), support = c(-Inf, Inf))
}
standard_gamma <- function(a) {
  list(f = function(x) sqrt(a) * dgamma(a + sqrt(a) * x, a), support = c(-sqrt(a), Inf))
}
uniform <- list(f = function(x) dunif(x, -sqrt(3), sqrt(3)), support = c(-sqrt(3), sqrt(3)))
sources <- c(lapply(c(1, 1.5, 1.75, 2, 3, 4), exp_power), list(uniform), lapply(c(1, 3, 6), standard_gamma))
log_cosh <- function(x) abs(x) + log1p(exp(-2 * abs(x))) - log(2)
shift <- integrate(function(x) log_cosh(x) * dnorm(x), -Inf, Inf)$value
pow3 <- list(G = function(x) (x^4 - 3) / 4, g = function(x) x^3, dg = function(x) 3 * x^2)
hyperbolic <- list(G = function(x) log_cosh(x) - shift, g = tanh, dg = function(x) 1 - tanh(x)^2)

started <- proc.time()[["elapsed"]]
cells <- NULL
for (i in 1:10) for (k in setdiff(1:10, i)) {
  h <- if (k > i) pow3 else hyperbolic
  f <- c(sources[[i]]$f, sources[[k]]$f)
  support <- rbind(sources[[i]]$support, sources[[k]]$support)
  squared <- ASCOV_FastICAsym2(f, h$G, h$g, h$dg, support)$EMD
  plain <- ASCOV_FastICAsym(f, h$G, h$g, h$dg, support)$EMD
  deflation <- ASCOV_FastICAdefl(f, c(h$g), c(h$dg), c(h$G), method = "G", supp = support)$EMD
  cells <- c(cells, plain / squared, deflation / squared)
}
cat(proc.time()[["elapsed"]] - started, format(cells, digits = 15), "\n")
