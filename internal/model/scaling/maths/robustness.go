package maths

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// withShocks estimates equation (32), in which an unseen shock multiplies all θ
// of an auction. It takes turns between the shocks and the coefficients of α. It
// returns the mean efficiency and the shocks.
func (m *mode) withShocks() (efficiency float64, shocks []float64, err error) {
	alone, coefficients := m.Projection, slices.Clone(m.coefficients)
	alone.Unit = 0
	signals := make([]signal, len(m.Bids))
	for range 25 {
		pulls, precisions := make([]float64, len(m.Starts)), make([]float64, len(m.Starts))
		for i, b := range m.Bids {
			eta, s := m.at(&b, coefficients), &m.signals[i]
			pulls[b.Project] += eta[1] * s.slope(pair{eta[0], 0})[1]
			precisions[b.Project] += eta[1] * eta[1] * s.Precision[2]
		}
		shocks = nil
		for n, precision := range precisions {
			if precision > 0 {
				pulls[n] /= precision
				shocks = append(shocks, pulls[n])
			}
		}
		for i, b := range m.Bids {
			s := &m.signals[i]
			signals[i] = signal{Precision: s.Precision,
				Pull: s.slope(pair{0, pulls[b.Project] * m.at(&b, coefficients)[1]})}
		}
		own, moments, err := alone.solve(signals, nil)
		if err != nil {
			return 0, nil, err
		}
		copy(coefficients, own)
		efficiency, _ = alone.mean(0, own, moments)
	}
	return efficiency, shocks, nil
}

// ShockCheck is mean efficiency with and without a shock to each auction, and the shocks' quartiles.
type ShockCheck struct{ With, Without, Low, High float64 }

func (m *mode) checkShocks() (ShockCheck, error) {
	efficiency, shocks, err := m.withShocks()
	before, _ := m.mean(0, m.coefficients, m.moments)
	shocks = sample.Sorted(shocks)
	return ShockCheck{efficiency, before, sample.Quantile(shocks, 0.25), sample.Quantile(shocks, 0.75)}, err
}

// Variant is the mean efficiency and the median markup under another value of something that was
// assumed. They are NaN where it leaves efficiency unidentified.
type Variant struct{ Value, Efficiency, Markup float64 }

func (m *mode) asVariant(value float64) Variant {
	statistics, names := m.statistics(m.coefficients, m.coefficients, m.signals, m.Covariance, nil), m.StatisticNames()
	return Variant{value, statistics[slices.Index(names, EfficiencyMean)],
		statistics[slices.Index(names, MarkupMedian)]}
}

// otherDeviations refits under other powers of the assumed deviations.
func (m *mode) otherDeviations(ctx context.Context, o *Options) (variants []Variant, _ error) {
	powers := []float64{-0.25, 0, 0.25, 0.35, o.DeviationPower}
	slices.Sort(powers)
	for _, power := range slices.Compact(powers) {
		other, err := m, error(nil)
		if power != o.DeviationPower {
			other, err = o.fitUnitBids(ctx, m.tabs, assumedBeliefs(m.tabs, o.Deviation, power))
		}
		switch {
		case err == nil:
			variants = append(variants, other.asVariant(power))
		case errors.Is(err, errUnidentified):
			variants = append(variants, Variant{power, math.NaN(), math.NaN()})
		default:
			return nil, err
		}
	}
	return variants, nil
}
