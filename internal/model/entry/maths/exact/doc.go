// Package exact is the likelihood of who entered and what they bid, with no approximation of the bids' form.
//
// A project's costs are its size times a private part on [0, 1], and log size = centre + spread·z, where firms
// see z and the analyst does not. A project that drew a bid has the likelihood
//
//	∫ Pr(n₁, n₂ | z) Π g_k(bid/size)/size dF(z)  /  ∫ Pr(n₁ + n₂ ≥ 1 | z) dF(z).
//
// An evaluation meets thousands of games, all of two neutral types, so they are solved eight at a time:
//
//   - bidding.go and newton.go solve auctions, and adjoint.go reverses that;
//   - entry.go solves entry games, with the profits of observed.go or potential.go, by what rivals know;
//   - bidtable.go turns an equilibrium into g, and quadrature.go takes the integral;
//   - project.go and likelihood.go join these, and posterior.go serves the samplers.
//
// simulate.go lets a project under a draw, review.go goes back over the data, and rules.go evaluates policies.
// A name that starts with "by" is a derivative of the function that is being reversed.
package exact

import (
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

//go:generate go run ../../../../num/simd/vectorize

type (
	pair   = maths.Pair
	counts = maths.Counts
	lanes  = simd.Lanes
)

func same(x float64) lanes { return lanes{x, x, x, x, x, x, x, x} }
