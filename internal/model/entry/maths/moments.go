package maths

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// HighestPower is the most that Design.Moments may be.
const HighestPower = 4

// Expectation is what the model expects of a market's auction, given that it draws
// a bid. Firms see u before they enter, so u is not independent of their number.
type Expectation struct {
	// factor[k][p] is the mean of n_k·(log u)^(p+1), and crossed[k][l] that of
	// n_k·n_l·log u. Both count contested auctions only.
	factor  [2][HighestPower]float64
	crossed [2]Pair
	// entrants[k][p] is the mean of n_k^(p+1).
	Entrants [2][HighestPower]float64
}

// add adds one value of u, and returns its weight times the chance of a bid.
func (x *Expectation) add(weight, logFactor float64, potential Counts, p Pair) float64 {
	var mean, othersAbsent, absent Pair
	for k, firms := range potential {
		mean[k], othersAbsent[k] = float64(firms)*p[k], numeric.Power(1-p[k], max(0, firms-1))
		absent[k] = othersAbsent[k] * (1 - p[k])
	}
	for k, firms := range potential {
		// The factorial moments of a binomial count.
		first := mean[k]
		second := first * float64(firms-1) * p[k]
		third := second * float64(firms-2) * p[k]
		fourth := third * float64(firms-3) * p[k]
		powers := [HighestPower]float64{first, first + second, first + 3*second + third, first + 7*second + 6*third +
			fourth}
		contested, term := first*(1-othersAbsent[k]*absent[1-k]), weight
		for i, power := range powers {
			term *= logFactor
			x.Entrants[k][i] += weight * power
			x.factor[k][i] += term * contested
		}
		x.crossed[k][k] += weight * logFactor * (contested + second)
		x.crossed[k][1-k] += weight * logFactor * mean[0] * mean[1]
	}
	if total := mean[0] + mean[1]; total < 1e-8 {
		return weight * total
	}
	return weight * (1 - absent[0]*absent[1])
}

func (x *Expectation) divide(by float64) {
	for k := range x.factor {
		for i := range HighestPower {
			x.factor[k][i] /= by
			x.Entrants[k][i] /= by
		}
		x.crossed[k] = Pair{x.crossed[k][0] / by, x.crossed[k][1] / by}
	}
}

// Moments evaluates the moment conditions on a sample. It serves one goroutine.
type Moments struct {
	d           *Design
	corrections corrections
	// counts says how often each auction is in the sample.
	counts []int
	used   []bool // by market
	// entry holds the equilibria of the last evaluation that was not nearby.
	entry    [][len(FactorNodes)]Pair
	Expected []Expectation
	// several counts the markets in which that evaluation met more than one equilibrium.
	several int
	row     []float64
}

// NewMoments takes each auction once if counts is nil.
func NewMoments(d *Design, by corrections, counts []int) *Moments {
	markets := len(d.Markets)
	m := &Moments{d: d, corrections: by, used: make([]bool, markets), entry: make([][len(FactorNodes)]Pair, markets),
		Expected: make([]Expectation, markets)}
	for j, a := range d.Auctions {
		if m.counts = append(m.counts, 1); counts != nil {
			m.counts[j] = counts[j]
		}
		m.used[a.Market] = m.used[a.Market] || m.counts[j] > 0
	}
	return m
}

var errNoEntry = errors.New("the model predicts no bid at all for an auction that had one")

// Expect solves every market's entry games. If nearby, the parameters are within a
// small step of the last that were not, and each equilibrium is followed from there.
func (m *Moments) Expect(e *Economy, nearby bool) error {
	profits := e.Profits(m.corrections)
	if !nearby {
		m.several = 0
	}
	for i := range m.d.Markets {
		if !m.used[i] {
			continue
		}
		market, x := &m.d.Markets[i], Expectation{}
		size, anyBid, most := e.Open(market, profits), 0.0, 0
		for node, u := range e.factors {
			e.Resize(market, size*u)
			p := m.entry[i][node]
			if nearby {
				p, _ = e.Game.settle(p, quickStep)
			} else {
				var equilibria int
				var err error
				if p, equilibria, err = e.Game.Play(); err != nil {
					return err
				}
				m.entry[i][node], most = p, max(most, equilibria)
			}
			anyBid += x.add(FactorWeights[node], e.sigmaU*FactorNodes[node], market.Potential, p)
		}
		if !(anyBid > 0) {
			return errNoEntry
		}
		x.divide(anyBid)
		m.Expected[i], m.several = x, m.several+int(numeric.Indicator(most > 1))
	}
	return nil
}

// each visits the sample's auctions with their terms of the moment conditions.
func (m *Moments) each(theta []float64, nearby bool, visit func(auction int, terms []float64)) error {
	e, err := m.d.economy(theta)
	if err != nil {
		return err
	}
	if err := m.Expect(e, nearby); err != nil {
		return err
	}
	for j := range m.d.Auctions {
		if a := &m.d.Auctions[j]; m.counts[j] > 0 {
			m.row = e.appendBidTerms(m.row[:0], a, &m.Expected[a.Market])
			m.row = m.d.appendEntryTerms(m.row, a, &m.Expected[a.Market])
			visit(j, m.row)
		}
	}
	return nil
}

// sum returns the moment conditions, summed over the sample.
func (m *Moments) sum(theta []float64, nearby bool) (total []float64, err error) {
	err = m.each(theta, nearby, func(j int, terms []float64) {
		if total == nil {
			total = make([]float64, len(terms))
		}
		numeric.AddScaled(total, float64(m.counts[j]), terms)
	})
	return total, err
}

// residuals describes r = log u + ε over one auction's bids. It is zero for a lone bid.
type residuals struct {
	// powers[k][p] sums the polynomial in r whose mean over ε is (log u)^(p+1).
	powers [2][HighestPower]float64
	// pairs[k] sums, over the group's bids and their rivals, the squared gap less its mean.
	pairs Pair
	// gap compares the groups' mean residuals, which is free of u.
	gap float64
}

func (p *Parameters) residuals(a *Auction) (r residuals) {
	n, m := a.Entrants(), &p.D.Markets[a.Market]
	bidders := float64(n[0] + n[1])
	if bidders < 2 {
		return r
	}
	law, shift := p.bidLaw(m.Class, n), numeric.Dot(p.scaling, m.Scaling)
	for k, logBids := range a.LogBids {
		variance, sums := law.spread[k]*law.spread[k], &r.powers[k]
		for _, logBid := range logBids {
			x := logBid - shift - law.mean[k]
			sums[0] += x
			sums[1] += x*x - variance
			sums[2] += x * (x*x - 3*variance)
			sums[3] += x*x*(x*x-6*variance) + 3*variance*variance
		}
	}
	all, allSquares := r.powers[0][0]+r.powers[1][0], r.powers[0][1]+r.powers[1][1]
	for k, sums := range r.powers {
		// The last term takes out each bid's pair with itself.
		own := float64(n[k])
		r.pairs[k] = (bidders*sums[1] + own*allSquares - 2*sums[0]*all + 2*own*law.spread[k]*law.spread[k]) / (bidders - 1)
	}
	r.gap = (float64(n[1])*r.powers[0][0] - float64(n[0])*r.powers[1][0]) / bidders
	return r
}

func appendProducts(terms []float64, value float64, instruments ...float64) []float64 {
	for _, instrument := range instruments {
		terms = append(terms, value*instrument)
	}
	return terms
}

// appendBidTerms adds the moments of section 1.4 of the paper's appendix.
func (p *Parameters) appendBidTerms(terms []float64, a *Auction, x *Expectation) []float64 {
	d, n, r := p.D, a.Entrants(), p.residuals(a)
	m := &d.Markets[a.Market]
	shaping := d.Classes[m.Class]
	var excess [HighestPower]float64
	for k, sums := range r.powers {
		for i := range excess {
			excess[i] += sums[i] - x.factor[k][i]
		}
		level := sums[0] - x.factor[k][0]
		terms = appendProducts(append(terms, level, sums[1]-x.factor[k][1]), level, shaping...)
		for l := range n {
			terms = append(terms, float64(n[l])*sums[0]-x.crossed[k][l]-d.MeanEntrants[l]*level)
		}
		terms = appendProducts(appendProducts(terms, r.pairs[k], 1, d.rivalry(n)), r.pairs[k], shaping...)
	}
	terms = append(appendProducts(terms, excess[0], m.Scaling...), excess[2:d.Moments]...)
	terms = appendProducts(terms, r.gap, 1, float64(n[0])-d.MeanEntrants[0], float64(n[1])-d.MeanEntrants[1])
	return appendProducts(terms, r.gap, shaping...)
}

// logCount holds log(1 + n).
var logCount = func() (logs [MostPotential + 1]float64) {
	for n := range logs {
		logs[n] = math.Log1p(float64(n))
	}
	return logs
}()

// appendEntryTerms adds the moments of section 1.5. Higher powers are those of the
// share that entered, or a few crowded auctions would rule them.
func (d *Design) appendEntryTerms(terms []float64, a *Auction, x *Expectation) []float64 {
	m := &d.Markets[a.Market]
	for k, n := range a.Entrants() {
		surplus := float64(n) - x.Entrants[k][0]
		for size := range d.Sizes {
			here := numeric.Indicator(size == a.Size)
			terms = append(terms, here*surplus)
			for i := 1; i < d.Moments; i++ {
				terms = append(terms, here*(numeric.Power(float64(n),
					i+1)-x.Entrants[k][i])/numeric.Power(float64(max(1, m.Potential[k])), i+1))
			}
		}
		terms = appendProducts(terms, surplus, logCount[m.Potential[0]], logCount[m.Potential[1]])
		terms = appendProducts(terms, surplus, m.Shifting...)
	}
	return terms
}
