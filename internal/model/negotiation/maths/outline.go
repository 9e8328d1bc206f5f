package maths

// Outline tells a study what the tasks write for a sample.
type Outline struct {
	// Parameters names the first half of what Estimation writes.
	Parameters []string
	// ShareSpread is the parameter that says how much the share differs between projects, in the joint model.
	ShareSpread int
	// Groups counts the sets of contracts that have the same margin, and GroupOf gives each contract's.
	Groups  int
	GroupOf []int
	// Cells counts the combinations of attributes, and CellOf gives each contract's.
	Cells  int
	CellOf []int
	// Shares are the shares of low-cost sellers at which the curves are given.
	Shares []float64
	// ProjectAttributes counts the attributes, first in the list, that shift everything.
	ProjectAttributes int
	AlwaysSolicited   bool

	whole *resample
}

// NewOutline arranges a sample.
func NewOutline(in *Input) *Outline {
	d := newDesign(in)
	o := &Outline{
		Parameters: d.names, ShareSpread: d.beta.at, Groups: len(d.groups), GroupOf: d.groupOf,
		ProjectAttributes: d.lowCost.attributes - 1, AlwaysSolicited: d.alwaysSolicited, whole: d.resample(nil),
	}
	o.Cells = len(d.cells)
	for _, g := range d.groupOf {
		o.CellOf = append(o.CellOf, d.groups[g].cell)
	}
	for _, n := range d.nodes {
		o.Shares = append(o.Shares, n.share)
	}
	return o
}

// Statistics names what Tabulation writes before the margins. Any valid parameters give the same names.
func (o *Outline) Statistics(theta []float64) []string {
	return o.whole.economy(theta).statistics().names
}

// MeanShare is the sample's average share of low-cost sellers.
func (o *Outline) MeanShare(theta []float64) float64 { return o.whole.meanShare(o.whole.shares(theta)) }
