package maths

import "math"

// overrunHistory is the feature that holds a pay item's mean overrun in other projects.
const overrunHistory = "overrun_history"

// kind tells pay items apart across projects.
func (i *Item) kind() [2]string { return [2]string{i.Code, i.Description} }

// addRecords adds what each pay item's own record in other projects says of its overrun and of its log
// deviation, beyond the features of the rough fit. It returns the reliability of the first.
func (d *design) addRecords(items []*Item, projects []*Project, f *roughFit) (reliability float64) {
	overruns, spreads := make([]reading, len(items)), make([]reading, len(items))
	for i := range items {
		if f.believes(i) {
			// Student's scores are bounded, so one wild project does not make a record.
			z, scale := f.residual(i)
			overruns[i] = reading{f.weight(z) * z / scale, f.meanInformation() / (scale * scale)}
			spreads[i] = reading{f.weight(z)*z*z - 1, f.spreadInformation()}
		}
	}
	column, reliability := shrunkElsewhere(items, projects, overruns)
	d.add(overrunHistory, column)
	column, _ = shrunkElsewhere(items, projects, spreads)
	d.add("spread_history", column)
	return reliability
}

// reading is a noisy measure of a pay item's effect: its precision, and the measure times that. Readings add up.
type reading struct{ score, precision float64 }

func (r reading) plus(factor float64, other reading) reading {
	return reading{r.score + factor*other.score, r.precision + factor*other.precision}
}

// shrunkElsewhere returns the mean of each item's effect given its readings in other projects, and the
// share of the effects' variance that this explains. Effects are normal, with the variance τ² that the
// products of readings from different projects show. The column is nil unless τ² is clearly positive.
func shrunkElsewhere(items []*Item, projects []*Project, readings []reading) (column []float64, reliability float64) {
	type use struct {
		kind    [2]string
		project *Project
	}
	everywhere, here := map[[2]string]reading{}, map[use]reading{}
	for i, item := range items {
		if kind := item.kind(); kind != [2]string{} {
			everywhere[kind] = everywhere[kind].plus(1, readings[i])
			here[use{kind, projects[i]}] = here[use{kind, projects[i]}].plus(1, readings[i])
		}
	}
	elsewhere := make([]reading, len(items))
	var products, weight float64
	for i, item := range items {
		elsewhere[i] = everywhere[item.kind()].plus(-1, here[use{item.kind(), projects[i]}])
		products += readings[i].score * elsewhere[i].score
		weight += readings[i].precision * elsewhere[i].precision
	}
	variance := products / weight
	if standardError := math.Sqrt(2 / weight); !(variance > 3*standardError) {
		return nil, 1
	}
	for _, r := range elsewhere {
		column = append(column, r.score/(r.precision+1/variance))
		reliability += r.precision / (r.precision + 1/variance) / float64(len(items))
	}
	return column, reliability
}
