// Package kalman is the Kalman filter and smoother (Kalman, 1960) for Gaussian
// processes in time that have a state-space form. Its cost is linear in the rows and
// quadratic in the states. Users know it as the sweep solver.
//
// The filter is written as the Cholesky factorisation of a semiseparable covariance,
// in order of time (Foreman-Mackey et al., 2017). The covariance between two rows is
// uᵀΦv, where u holds the later row's loadings, v the earlier row's weights, and Φ
// the transition over their gap. So all that earlier rows say about later ones fits
// in the state's mean f and the covariance P that those rows explain:
//
//	P ← ΦPΦᵀ    f ← Φf    k = v − Pu    D = noise + u·k    e = y − u·f
//	P += kkᵀ/D    f += k·e/D
//
// The innovations e are independent, with variances D, and k/D is the gain. Nothing
// is divided by a gap, so ties are harmless. On even times the gain reaches a steady
// state, and a step is then linear in the states. The gradient, predictions and K⁻¹
// all come from the adjoint recursion, which is the Bryson–Frazier smoother. It uses
// checkpointing: each chunk of steps is recomputed from a saved state.
//
// Each step waits on the last, so a series is partitioned into segments that run side
// by side, in the lanes of a vector and on threads. This is the parallel-in-time
// filter of Särkkä and García-Fernández (2021), with an element for each segment. A
// segment starts from zero, and tracks its sensitivity to that start over a transient,
// until none is left. Joining the elements gives every segment's true start, and the
// transients are run again. The partition doesn't depend on the number of threads, so
// neither does any bit of a result. Where a join would lose accuracy, the series runs
// as one segment.
//
// A smooth field with little noise has variances D far below the weights, and
// float64 loses them. The filter estimates its round-off as it goes. If that could
// reach about 0.001 in the log-likelihood, the series runs again as one segment in
// double-double arithmetic. A variance below 2⁻⁴⁴ of the weights, which are themselves
// rounded, is refused with a [solve.Unresolved] that names its row.
//
// A random walk has no stationary covariance, and joins the state through its process noise
// instead: see walk.go. Many group effects stay out of the state, as an update of low rank: see
// border.go. Derivatives and averages give each row a u, a v and a variance of its own: see
// functionals.go. With any of these, the band solver answers at the few states where the filter
// would lose digits.
//
// The kernels are chosen at run time: see [Tier]. The build tag purego, or
// GODEBUG=cpu.avx512f=off and cpu.avx2=off, switch the vector ones off.
package kalman
