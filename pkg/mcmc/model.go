package mcmc

// Model is a log density on unconstrained coordinates: a prior plus blocks cut
// from the data. Its methods are safe for concurrent use.
type Model interface {
	// Start returns a point of positive density. Its length is the dimension.
	Start() []float64
	// LogPrior returns the log prior at x, with the Jacobian of any change of
	// variables, and adds its gradient to grad unless grad is nil.
	LogPrior(x, grad []float64) float64
	// Blocks returns the number of blocks.
	Blocks() int
	// Block prepares one block for evaluation near reference, a point that a
	// chain changes only at fixed warm-up iterations. Workers cache the result.
	Block(index int, reference []float64) (Block, error)
	// Names lists the quantities that Quantities reports, such as "sigma" or
	// "risk_aversion[small]".
	Names() []string
	// Quantities writes the reported quantities at x to out.
	Quantities(x, out []float64)
}

// Block returns one term of the log density at x, and adds its gradient to grad
// unless grad is nil. It is a fixed function of x, safe for concurrent use.
// Minus infinity is a point of zero density. An error is a numerical failure:
// the sampler rejects the point, counts it and reports it.
type Block func(x, grad []float64) (float64, error)

// GradientFree is implemented by a Model that may have no usable gradient, for
// instance because its density jumps. If it says so, it is sampled by adaptive
// Metropolis, and grad is always nil.
type GradientFree interface {
	GradientFree() bool
}

// Rugged is implemented by a Model whose density may have cliffs. NUTS would
// shorten its steps without end to follow them. If the model says so, the step
// keeps a floor, and the cliffs cost rejections in place of long trajectories.
type Rugged interface {
	Rugged() bool
}

// Costly is implemented by a Model whose evaluations may take half a millisecond or
// more. If it says so, the Surrogate sampler is its default, which spends about a
// second on learning in order to need several times fewer of them.
type Costly interface {
	Costly() bool
}

func isGradientFree(model Model) bool {
	free, ok := model.(GradientFree)
	return ok && free.GradientFree()
}

func isRugged(model Model) bool {
	rugged, ok := model.(Rugged)
	return ok && rugged.Rugged()
}

func isCostly(model Model) bool {
	costly, ok := model.(Costly)
	return ok && costly.Costly()
}
