package mcmc

// reach says how far out the survey and the audit look. Scales are multiples of a typical draw's distance from a mode.
type reach struct {
	// starts are the scales of pairs of climbs, in turn. A negative one is a deviation from the
	// model's start in the model's own units, as modes may be thousands of their deviations apart.
	starts []float64
	shells []float64
	// screen is the greatest distance of the far screen, in deviations.
	screen float64
	// ladder has the scales of the audit's probes, in turn.
	ladder []float64
	// thrift divides the number of climbs.
	thrift int
	// leastDepth is the depth of a valley, in log density, that the chains are not trusted to cross.
	leastDepth float64
}

func reachOf(model Model) reach {
	r := reach{
		starts: []float64{16, 4, -1, 32, 8, 2, -5, 64}, shells: []float64{2, 4, 8, 24},
		screen: 38, // many densities underflow past that
		ladder: []float64{1, 1.4, 1, 2, 1, 0.5, 1, 4, 1, 1.4, 1, 2, 1, 4, 1.4, 8}, thrift: 1, leastDepth: 0.7,
	}
	if !isRugged(model) {
		return r
	}
	// Cliffs make many small valleys that the chains do cross.
	r.leastDepth = 3
	// Such a density is a solver's, whose warm starts fail far out: at a scale of 8 the first-price
	// model's evaluations take ten times as long as near the mode, and some take five hundred times.
	if isCostly(model) {
		r.starts, r.shells, r.screen, r.thrift = []float64{4, 2, -0.3, 3, 2, 5}, []float64{2, 3}, 16, 3
		r.ladder = []float64{1, 1.4, 1, 2, 1, 0.5, 1, 1.4, 1, 1.4, 1, 2, 1, 1, 1.4, 3}
	}
	return r
}
