// Package mcmc is Hamiltonian Monte Carlo and the No-U-Turn sampler (Hoffman and Gelman, 2014) for any
// differentiable log-density, with the convergence diagnostics of Vehtari et al. (2021).
//
// Give [Sample] a [Target] whose coordinates range over the whole real line: take logarithms of scales, and add the
// Jacobian to the density. The default method is the No-U-Turn sampler with multinomial selection (Betancourt,
// 2017). [HMC] instead draws each path's length at random. Path and trajectory mean the same.
//
// # Warm-up
//
// The step size is tuned by dual averaging. The metric, or inverse mass matrix, is adapted in windows that double in
// length, from the draws and their gradients together, to minimise a Fisher divergence.
// It is the geometric mean of the draws' covariance and the inverse of the gradients'.
// For a Gaussian the errors of the two cancel, so short windows are enough. If the Hessian at the mode is known,
// pass its inverse as [Options.Covariance].
//
// # Funnels
//
// One step size can't suit both the mouth and the neck of a funnel. With [Options.Halvings], a step whose energy
// error is large is taken again in 2, 4 or more parts, and is kept only if the way back would be cut the same way.
//
// # Surrogates
//
// If the density is dear, give a cheap approximation of it as [Target.Surrogate]. Paths follow that, and each one's draw
// is then accepted or rejected with one value of the density, so the draws are still from the density exactly. One
// path in twenty follows the density itself, to find what the surrogate lacks. A chain gives the surrogate up for
// good if over about 15% of draws are rejected, or if the density's own path diverges. With under 20 iterations of warm-up it is not used.
//
// # Failures
//
// A point where the density returns an error, or anything that is not finite, ends the path as a [Divergence] that
// keeps its cause. The run goes on.
//
// # Diagnostics
//
// [Result.Warnings] says what is wrong and what to do about it. [Summarise] gives the rank-normalised split R-hat,
// effective sample sizes and Monte Carlo errors of Vehtari et al. (2021), for draws from any source.
// [Result.WriteStanCSV] hands a chain to tools that read CmdStan's output.
//
// Each chain has its own stream of random numbers, so one seed gives the same draws on any number of threads.
// The package keeps no state, and a Result is safe to read from several goroutines.
package mcmc
