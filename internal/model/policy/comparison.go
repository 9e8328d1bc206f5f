package policy

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Comparison sets each of a policy's settings against its baseline, draw by draw.
type Comparison struct {
	*Frame
	cells Cells
	// rules has each setting's place among the rules of the cells, or -1 if it was not evaluated.
	rules []int
}

// Compare evaluates all of a question's settings in one step, and writes nothing. A search uses it.
func Compare[R any](ctx context.Context, q *Question[R], step string) (*Comparison, error) {
	return compare(ctx, q, Request[R]{Step: step}, func(int) bool { return true })
}

func compare[R any](ctx context.Context, q *Question[R], request Request[R], wanted func(setting int) bool) (*Comparison, error) {
	c := &Comparison{Frame: &q.Frame, rules: make([]int, len(q.Rules))}
	places := map[string]int{}
	for setting, rule := range q.Rules {
		c.rules[setting] = -1
		if !wanted(setting) {
			continue
		}
		key := string(codec.Encode(rule))
		if _, seen := places[key]; !seen {
			places[key] = len(request.Rules)
			request.Rules = append(request.Rules, rule)
		}
		c.rules[setting] = places[key]
	}
	var err error
	c.cells, err = q.Evaluate(ctx, request)
	return c, err
}

// Rule returns a setting's place in the request that Evaluate was first given.
func (c *Comparison) Rule(setting int) int { return c.rules[setting] }

// WithMeans returns the comparison of the same settings with other values of Cells.Mean.
func (c *Comparison) WithMeans(mean func(draw, rule, outcome int) float64) *Comparison {
	other := *c
	other.cells.Mean = mean
	return &other
}

// IsStatusQuo reports whether a setting is today's rules.
func (c *Comparison) IsStatusQuo(setting int) bool { return c.Settings[setting].Against == setting }

// ChangesNothing reports whether a setting has the rule of its baseline.
func (c *Comparison) ChangesNothing(setting int) bool {
	return c.rules[setting] == c.rules[c.Settings[setting].Against]
}

// At returns an outcome's mean over the auctions under one draw.
func (c *Comparison) At(draw, setting, outcome int) float64 {
	if c.cells.Each == nil {
		return c.cells.Mean(draw, c.rules[setting], outcome)
	}
	sum, count := c.sum(func(auction int) float64 { return c.cells.Each(draw, c.rules[setting], auction, outcome) })
	return sum / float64(count)
}

func (c *Comparison) difference(draw, setting, against, outcome int) float64 {
	if c.cells.Each == nil {
		return c.At(draw, setting, outcome) - c.At(draw, against, outcome)
	}
	sum, count := c.sum(func(auction int) float64 {
		return c.cells.Each(draw, c.rules[setting], auction, outcome) - c.cells.Each(draw, c.rules[against], auction, outcome)
	})
	return sum / float64(count)
}

// sum adds up a value over the auctions that have it. It is NaN if none has.
func (c *Comparison) sum(value func(auction int) float64) (sum float64, count int) {
	for auction := range c.Auctions {
		if x := value(auction); !math.IsNaN(x) {
			sum += x
			count++
		}
	}
	if count == 0 {
		return math.NaN(), 0
	}
	return sum, count
}

// Draws returns a statistic under the draws that make its interval, less those that failed.
func (c *Comparison) Draws(statistic func(draw int) float64) []float64 {
	values := make([]float64, 0, c.cells.Draws)
	for draw := c.cells.Draws - c.DrawCount(); draw < c.cells.Draws; draw++ {
		if x := statistic(draw); !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	return values
}

// DrawCount counts the draws behind an interval.
func (c *Comparison) DrawCount() int {
	if c.Spread == Posterior {
		return c.cells.Draws
	}
	return c.cells.Draws - 1
}

// Describe gives a statistic's value and its 95% interval.
func (c *Comparison) Describe(statistic func(draw int) float64) sample.Summary {
	values := c.Draws(statistic)
	if c.Spread == Posterior {
		return sample.Summarize(values)
	}
	s := sample.SummarizeReplicates(values)
	s.Mean = statistic(0)
	if c.Spread == FewDraws {
		reach := math.NaN()
		if len(values) > 1 {
			reach = distuv.StudentsT{Sigma: 1, Nu: float64(len(values) - 1)}.Quantile(0.975) * s.SD
		}
		s.Lower, s.Upper = s.Mean-reach, s.Mean+reach
	}
	return s.Holding(s.Mean)
}

// Level describes an outcome under a setting.
func (c *Comparison) Level(setting, outcome int) sample.Summary {
	return c.Describe(func(draw int) float64 { return c.At(draw, setting, outcome) })
}

// Change describes an outcome's paired difference from the setting's baseline.
func (c *Comparison) Change(setting, outcome int) sample.Summary {
	return c.Describe(func(draw int) float64 { return c.difference(draw, setting, c.Settings[setting].Against, outcome) })
}

// TotalAt returns a setting's payment in money under one draw, summed over the auctions.
func (c *Comparison) TotalAt(draw, setting int) float64 {
	if c.cells.Each == nil {
		return c.cells.Total(draw, c.rules[setting])
	}
	sum, _ := c.sum(func(auction int) float64 { return c.PaymentAt(draw, setting, auction) })
	return sum
}

// PaymentAt is one auction's part of TotalAt, for a model that gave Cells.Payment.
func (c *Comparison) PaymentAt(draw, setting, auction int) float64 {
	return c.cells.Payment(draw, c.rules[setting], auction)
}

// Total describes TotalAt.
func (c *Comparison) Total(setting int) sample.Summary {
	return c.Describe(func(draw int) float64 { return c.TotalAt(draw, setting) })
}

// TotalChange describes the paired difference of Total from the setting's baseline.
func (c *Comparison) TotalChange(setting int) sample.Summary {
	return c.Describe(func(draw int) float64 {
		if c.cells.Each == nil {
			return c.TotalAt(draw, setting) - c.TotalAt(draw, c.Settings[setting].Against)
		}
		sum, _ := c.sum(func(auction int) float64 { return c.paymentChange(draw, setting, auction) })
		return sum
	})
}

func (c *Comparison) paymentChange(draw, setting, auction int) float64 {
	return c.PaymentAt(draw, setting, auction) - c.PaymentAt(draw, c.Settings[setting].Against, auction)
}

// Failed counts the draws under which a setting has no payment.
func (c *Comparison) Failed(setting int) int {
	return c.DrawCount() - len(c.Draws(func(draw int) float64 { return c.At(draw, setting, Payment) }))
}

// toBuyer turns a change in the payment into one that is negative where the party who sets the rules gains.
func (c *Comparison) toBuyer(change float64) float64 {
	if c.Sale {
		return -change
	}
	return change
}

// rounding is the change in the payment that is too small to count.
func (c *Comparison) rounding() float64 { return 1e-9 * math.Abs(c.Level(0, Payment).Mean) }

// chanceBetter returns the share of draws under which one setting beats another, by more than rounding.
func (c *Comparison) chanceBetter(setting, other int) float64 {
	differences := c.Draws(func(draw int) float64 { return c.difference(draw, setting, other, Payment) })
	better, rounding := 0.0, c.rounding()
	for _, difference := range differences {
		if c.toBuyer(difference) < -rounding {
			better++
		}
	}
	return better / float64(len(differences))
}

// ChanceCheaper returns the share of draws under which a setting beats its baseline.
func (c *Comparison) ChanceCheaper(setting int) float64 {
	return c.chanceBetter(setting, c.Settings[setting].Against)
}

// complete reports whether a setting has a payment under 19 draws in 20, and in 19 auctions in 20.
// The mean of one that has not may leave out its worst.
func (c *Comparison) complete(setting int) bool {
	if c.cells.Each != nil {
		_, count := c.sum(func(auction int) float64 { return c.paymentChange(0, setting, auction) })
		if 20*count < 19*len(c.Auctions) {
			return false
		}
	}
	return 20*c.Failed(setting) <= c.DrawCount()
}

// CheapestWhere returns the allowed setting that lowers an outcome most, or in a sale raises it most, or -1.
// Of settings that differ only by rounding it takes the first. It passes over those that mostly failed.
func (c *Comparison) CheapestWhere(outcome int, allowed func(setting int) bool) int {
	best, lowest, rounding := -1, math.Inf(1), c.rounding()
	for setting := range c.Settings {
		if !allowed(setting) {
			continue
		}
		if change := c.toBuyer(c.Change(setting, outcome).Mean); change < lowest-rounding && c.complete(setting) {
			best, lowest = setting, change
		}
	}
	return best
}

// Cheapest returns the setting with the best expected payment, among those that are measured against
// the first. It is the first, the status quo, unless another is cheaper.
func (c *Comparison) Cheapest() int {
	return max(0, c.CheapestWhere(Payment, func(setting int) bool { return c.Settings[setting].Against == 0 }))
}

// runnerUp returns the cheapest setting with another rule than this one's, or -1.
func (c *Comparison) runnerUp(setting int) int {
	return c.CheapestWhere(Payment, func(other int) bool {
		return c.Settings[other].Against == 0 && c.rules[other] != c.rules[setting]
	})
}

// Featured returns the setting that the results lead with: the cheapest other than the status quo if there is
// a choice, and otherwise the first that changes something.
func (c *Comparison) Featured() int {
	if c.Choice {
		if rival := c.runnerUp(0); rival >= 0 {
			return rival
		}
	}
	for setting := range c.Settings {
		if !c.ChangesNothing(setting) {
			return setting
		}
	}
	return min(1, len(c.Settings)-1)
}
