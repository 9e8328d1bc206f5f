// Package policy is the engine behind every model's counterfactuals.
//
// A model poses a [Question]: a policy's settings, each with a rule; the outcomes; and a way to evaluate
// rules on a set of auctions. [Run] owns the rest: levels and paired changes with their intervals, the
// cheapest setting, totals in money, breakdowns, tables, curves, findings and warnings.
//
// An effect is always the model under a rule less the same model under another, draw by draw. What was
// in fact paid is shown beside it, as a measure of fit, and is never part of it.
package policy

import (
	"context"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Question is a policy as a model poses it. R is the model's own description of a rule.
type Question[R any] struct {
	Frame
	// Rules has a rule for each of Settings. Rules that encode alike are evaluated once, so a model that
	// writes a rule which changes nothing as it writes the status quo gets changes of exactly 0.
	Rules []R
	// Evaluate runs a step of the session, such as a grid or a bootstrap. Under one draw, all rules must
	// see the same parameters and random numbers, in this call and in any other.
	Evaluate func(ctx context.Context, request Request[R]) (Cells, error)
}

// Add lists a setting and returns its place. The first must be the status quo.
func (q *Question[R]) Add(rule R, setting Setting) int {
	q.Rules, q.Settings = append(q.Rules, rule), append(q.Settings, setting)
	return len(q.Rules) - 1
}

// Request asks for the outcomes of distinct rules, on the auctions of Frame.Auctions.
type Request[R any] struct {
	// Step is the name to give the session's step.
	Step  string
	Rules []R
	// EachAuction asks for Cells.Payment too.
	EachAuction bool
}

// Cells are the outcomes of a request's rules. A value that could not be computed is NaN.
// An auction is named by its place in Frame.Auctions.
type Cells struct {
	// Draws counts the draws, with the estimate if there is one.
	Draws int
	// Mean is an outcome's mean over the auctions.
	Mean func(draw, rule, outcome int) float64
	// Total is the expected payment in the data's money, summed over the auctions.
	Total func(draw, rule int) float64
	// Payment is one auction's part of Total. Only a request for EachAuction needs it.
	Payment func(draw, rule, auction int) float64
	// Each, with Payment, takes the place of Mean and Total where single auctions may lack an outcome.
	// A change is then taken over the auctions that have one under both rules.
	Each func(draw, rule, auction, outcome int) float64
}

// Frame is all of a question that does not depend on the type of its rules.
type Frame struct {
	// Title heads the report's section, and Method says in a paragraph how the outcomes are found.
	Title, Method string
	// Keys name the columns that identify a setting. The first is "value".
	Keys     []string
	Settings []Setting
	// Choice means that the settings are the buyer's to choose from, so that the cheapest is advised.
	Choice bool
	// Outcomes begins with "payment". Unit follows a payment in a sentence, as "of the estimate" does.
	Outcomes []Outcome
	Unit     string
	// Sale means that the payment is received, so that cheaper means higher.
	Sale    bool
	NoAward NoAward
	Spread  Spread

	// IDs names all the auctions, and Auctions lists those that are evaluated: Pick's, or some of them.
	IDs      []string
	Auctions []int

	// The rest may be left out.

	// Curves are drawn along Axis, in a panel for the payment and for each of the Plotted outcomes.
	// With no curves, the figure sets the settings' changes side by side.
	Curves  []Curve
	Axis    report.Axis
	Plotted []int
	// Columns are the model's own in the table. Order names the columns that come first, and Brief
	// those that the terminal shows.
	Columns      []Column
	Order, Brief []string
	// Findings replaces the engine's sentences on the payment. Those on money and doubts still follow.
	Findings func(c *Comparison) []string
	// OwnAuctionFile means that the model writes NAME-auctions.csv itself.
	OwnAuctionFile bool
}

// Setting is a row of a policy's table.
type Setting struct {
	// Keys has a cell for each of Frame.Keys.
	Keys []any
	// Label names it in a sentence, as "a reserve of 90% of the estimate" does.
	Label string
	// Against is the setting that it is measured against. One that names itself is a status quo.
	Against int
	// Evidence, if its Of is set, counts the bids on which this setting's effect mainly rests.
	Evidence Evidence
}

// Evidence is a number of bids. Of ends the phrase "12 bids", as "of type small" does.
type Evidence struct {
	Bids int
	Of   string
}

// Outcome is a quantity that a rule leads to. Its Name heads the table's columns, and its Label the
// report's. One with no Label is left out of the report.
type Outcome struct {
	Name, Label string
	Format      report.Format
}

// Payment is the first of every question's outcomes.
const Payment = 0

// Spread says what the draws are, and so how they make an interval.
type Spread int

const (
	// Posterior draws give a mean and quantiles.
	Posterior Spread = iota
	// Bootstrap draws are the estimate and then its replicates.
	Bootstrap
	// FewDraws are the estimate and then too few others for quantiles, so that the interval is Student's.
	FewDraws
)

// NoAward says what a payment makes of the auctions with no award.
type NoAward struct{ key, sentence string }

var (
	// AlwaysAwarded is for rules under which somebody always wins.
	AlwaysAwarded = NoAward{"never", "Every auction ends in an award, so the payment counts them all."}
	// GivenAward is for a payment that is a mean over the auctions with an award.
	GivenAward = NoAward{"excluded", "The payment is given an award: it does not count auctions with no award."}
	// CountsZero is for a payment to which an auction with no award adds nothing.
	CountsZero = NoAward{"zero", "The payment counts auctions with no award, at a price of nothing."}
)

// CountsFallback is for a payment that counts a price, given in words, where there is no award.
func CountsFallback(price string) NoAward {
	return NoAward{"fallback", "The payment counts auctions with no award, at " + price + "."}
}

// Curve is some settings in the order of a number.
type Curve struct {
	Name     string
	values   []float64
	settings []int
}

// Add puts a setting on the curve.
func (c *Curve) Add(value float64, setting int) {
	i, _ := slices.BinarySearch(c.values, value)
	c.values, c.settings = slices.Insert(c.values, i, value), slices.Insert(c.settings, i, setting)
}

// Pick returns the places of the auctions that the user asked for, which are all unless --where was given.
func Pick(session model.Session, ids []string) ([]int, error) {
	picks := session.Scenario().Picks
	var picked []int
	for i, id := range ids {
		if picks == nil || picks(id) {
			picked = append(picked, i)
		}
	}
	if len(picked) == 0 {
		return nil, usage.Errorf("--where keeps none of the %d auctions; costs.csv shows their columns and values", len(ids))
	}
	return picked, nil
}
