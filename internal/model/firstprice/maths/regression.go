package maths

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// regression is the yardstick of a fit's predictions. It has no economics in it:
//
//	log bid = m_type + g_type log n + β·covariates + u + s_type n^h e,
//
// for n bidders, a Student t u that an auction's bids share, and Jones and Faddy's (2003) skew t e.
// The project's size moves the mean and both spreads.
type regression struct {
	*Design
	// features holds each auction's size, and then its covariates.
	features [][]float64
	shared   int
}

// The places of the parameters that follow each type's m, g and log s. The features' effects come last.
const (
	spreadByBidders = iota
	spreadBySize
	factorSpread
	factorBySize
	factorFreedom
	lowerTail
	upperTail
	firstFeature
)

func newRegression(d *Design) *regression {
	r, sizes := &regression{Design: d, shared: 3 * len(d.Types)}, d.Sizes()
	for i, a := range d.Auctions {
		r.features = append(r.features, slices.Concat(sizes[i:i+1], a.Scaling, a.Shaping))
	}
	return r
}

// Sizes returns each project's log size less the mean, whether or not the model uses it.
func (d *Design) Sizes() (sizes []float64) {
	for _, a := range d.Auctions {
		size := a.Size
		if d.SizeClasses == 0 {
			size = math.Log(a.Scale)
		}
		sizes = append(sizes, size)
	}
	mean := sample.Mean(sizes)
	for i := range sizes {
		sizes[i] -= mean
	}
	return sizes
}

func (r *regression) start() []float64 {
	var within, levels []float64
	for _, a := range r.Auctions {
		logs := a.logBids()
		mean := sample.Mean(logs)
		levels = append(levels, mean)
		for _, log := range logs {
			within = append(within, math.Abs(log-mean))
		}
	}
	x := make([]float64, r.shared+firstFeature+len(r.features[0]))
	for k := range r.Types {
		x[3*k], x[3*k+2] = sample.Median(levels), math.Log(max(1.5*sample.Median(within), 1e-3))
	}
	own := x[r.shared:]
	own[factorSpread] = math.Log(max(math.Sqrt(sample.Variance(levels))/1.5, 1e-3))
	own[factorFreedom], own[lowerTail], own[upperTail] = 1.5, 1, 1
	return x
}

// regressionNodes is the number of nodes of the trapezoid rule over u, which are even in its inverse sinh.
const regressionNodes = 41

// scorer computes one auction's log density and its gradient at a point.
type scorer struct {
	*regression
	x []float64
	// a and b are the skew t's, and nu is the Student t's.
	a, b, nu float64
	// These are the logarithms of the two densities' constants, with their derivatives.
	ofBid, ofBidByA, ofBidByB, ofFactor, ofFactorByNu float64
	residuals, spreads, slopes                        []float64
}

func (r *regression) at(x []float64) *scorer {
	own := x[r.shared:]
	a, b, nu := math.Exp(own[lowerTail]), math.Exp(own[upperTail]), math.Exp(own[factorFreedom])
	both := mathext.Digamma(a+b) - math.Ln2 - 0.5/(a+b)
	return &scorer{
		regression: r, x: x, a: a, b: b, nu: nu,
		ofBid:    -(a+b-1)*math.Ln2 - mathext.Lbeta(a, b) - math.Log(a+b)/2,
		ofBidByA: both - mathext.Digamma(a), ofBidByB: both - mathext.Digamma(b),
		ofFactor:     -mathext.Lbeta(nu/2, 0.5) - math.Log(nu)/2,
		ofFactorByNu: (mathext.Digamma(nu/2+0.5) - mathext.Digamma(nu/2) - 1/nu) / 2,
	}
}

// regressionNode is a value of u, with what the gradient needs of it.
type regressionNode struct{ u, weight, logAbove, logBelow, logFactor float64 }

// score returns the log density of an auction's log bids, and writes its gradient.
func (s *scorer) score(index int, grad []float64) float64 {
	a, features, own := &s.Auctions[index], s.features[index], s.x[s.shared:]
	n, size := float64(len(a.Bids)), features[0]
	logN, level := math.Log(n/4), numeric.Dot(features, own[firstFeature:])
	s.residuals, s.spreads = s.residuals[:0], s.spreads[:0]
	constant, precision := n*s.ofBid+s.ofFactor, 0.0
	for i, k := range a.Types {
		logSpread := s.x[3*k+2] + own[spreadByBidders]*logN + own[spreadBySize]*size
		s.residuals = append(s.residuals, math.Log(a.Bids[i])-s.x[3*k]-s.x[3*k+1]*logN-level)
		s.spreads = append(s.spreads, math.Exp(logSpread))
		constant, precision = constant-logSpread, precision+1/(s.spreads[i]*s.spreads[i])
	}
	// The nodes gather where u would lie if all were normal.
	spread := math.Exp(own[factorSpread] + own[factorBySize]*size)
	variance := 1 / (precision + 1/(spread*spread))
	centre, width := sample.Median(s.residuals)*precision*variance, 1.5*math.Sqrt(variance)
	const step = 7.0 / (regressionNodes - 1)
	var nodes [regressionNodes]regressionNode
	s.slopes = numeric.Resize(s.slopes, regressionNodes*len(a.Bids))
	highest, total := math.Inf(-1), 0.0
	for q := range nodes {
		node, grow := &nodes[q], math.Exp(step*float64(q-regressionNodes/2))
		node.u = centre + width*(grow-1/grow)/2
		above, below := 1.0, 1.0
		for i, residual := range s.residuals {
			e := (residual - node.u) / s.spreads[i]
			root := 1 / math.Sqrt(s.a+s.b+e*e)
			above, below = above*(1+e*root), below*(1-e*root)
			s.slopes[q*len(a.Bids)+i] = ((s.a+0.5)*(1-e*root) - (s.b+0.5)*(1+e*root)) * root
		}
		node.logAbove, node.logBelow = math.Log(max(above, 1e-300)), math.Log(max(below, 1e-300))
		node.logFactor = math.Log1p(node.u * node.u / (spread * spread * s.nu))
		node.weight = (s.a+0.5)*node.logAbove + (s.b+0.5)*node.logBelow - (s.nu+1)/2*node.logFactor + math.Log(grow+1/grow)
		highest = max(highest, node.weight)
	}
	for q := range nodes {
		nodes[q].weight = math.Exp(nodes[q].weight - highest)
		total += nodes[q].weight
	}

	clear(grad)
	out := grad[s.shared:]
	var byLevel, bySpreads float64
	for q, node := range nodes {
		weight, stretch := node.weight/total, 0.0
		for i := 0; i < len(a.Types) && weight > 1e-9; i++ {
			k, byResidual := a.Types[i], weight*s.slopes[q*len(a.Bids)+i]/s.spreads[i]
			byLog := -byResidual * (s.residuals[i] - node.u)
			grad[3*k] -= byResidual
			grad[3*k+1] -= byResidual * logN
			grad[3*k+2] += byLog - weight
			byLevel, bySpreads, stretch = byLevel-byResidual, bySpreads+byLog-weight, stretch+byLog
		}
		pull := (s.nu + 1) * node.u * node.u / (s.nu*spread*spread + node.u*node.u)
		out[factorSpread] += weight * (pull - 1)
		out[factorFreedom] += weight * (pull/2 + s.nu*(s.ofFactorByNu-node.logFactor/2))
		out[lowerTail] += s.a * (weight*(node.logAbove+n*s.ofBidByA) + stretch/(2*(s.a+s.b)))
		out[upperTail] += s.b * (weight*(node.logBelow+n*s.ofBidByB) + stretch/(2*(s.a+s.b)))
	}
	out[spreadByBidders], out[spreadBySize], out[factorBySize] = bySpreads*logN, bySpreads*size, out[factorSpread]*size
	numeric.AddScaled(out[firstFeature:], byLevel, features)
	return constant + highest + math.Log(total*width*step/(2*spread))
}
