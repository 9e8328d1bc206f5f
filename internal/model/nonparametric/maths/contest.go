package maths

import (
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// slivers is the number of equally likely parts into which a cost distribution is cut.
const slivers = 96

// field is the bidders of one type in a market. A position from 0 to slivers ranks those who bid.
type field struct {
	bidders int
	// chance is each one's chance of bidding.
	chance float64
	// costs and ranked bids rise, and are linear between whole positions.
	costs, bids [slivers + 1]float64
}

func (f *field) survival(position float64) float64 { return 1 - f.chance*position/slivers }

func (f *field) cost(position float64) float64 {
	j := min(int(position), slivers-1)
	return f.costs[j] + (position-float64(j))*(f.costs[j+1]-f.costs[j])
}

// means returns the mean cost between two positions, and the mean virtual cost c + F/f,
// which is the slope of position × cost.
func (f *field) means(from, to float64) (cost, virtual float64) {
	for at := from; at < to; {
		next := min(float64(int(at)+1), to)
		cost += (next - at) * f.cost((at+next)/2)
		at = next
	}
	return cost / (to - from), (to*f.cost(to) - from*f.cost(from)) / (to - from)
}

// scores says how a rule ranks a field: sliver j runs from first[j] to last[j], and none overlap.
type scores struct{ first, last []float64 }

func continuous(atPositions []float64) scores { return scores{atPositions[:slivers], atPositions[1:]} }

// position returns where the scores reach a level, from sliver j on. Those equal to it are passed if through is set.
func (s scores) position(level float64, through bool, j int) float64 {
	for j < slivers && (s.last[j] < level || s.last[j] == level && (through || s.first[j] < level)) {
		j++
	}
	if j == slivers || level <= s.first[j] {
		return float64(j)
	}
	return float64(j) + (level-s.first[j])/(s.last[j]-s.first[j])
}

// What a contest adds up over its winners. Each field's chance of winning follows.
const (
	sumAward = iota
	sumCost
	sumVirtual
	sumWins
)

// contest is an auction among independent bidders that the lowest score wins, with ties drawn by lot.
//
// By the envelope theorem, the winner of any such auction gets on average its virtual cost, and
// the rent of its type's worst cost (Myerson 1981). So rules differ only in how they score, two
// that score alike pay exactly the same, and no error of simulation enters an effect.
type contest struct {
	// Row i of sums covers the winners up to levels[i]. Each level comes twice: without ties at it, and with.
	levels, sums []float64
	width        int
}

func newContest(fields []field, ranks []scores) *contest {
	var levels []float64
	for k, f := range fields {
		if f.bidders > 0 {
			levels = append(append(levels, ranks[k].first...), ranks[k].last[slivers-1])
		}
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	c := &contest{width: sumWins + len(fields), levels: make([]float64, 0, 2*len(levels))}
	c.sums = make([]float64, 0, 2*len(levels)*c.width)
	row, from := make([]float64, c.width), make([]float64, len(fields))
	to, hazards := make([]float64, len(fields)), make([]float64, len(fields))
	for step := range 2 * len(levels) {
		// Of the chance that the lowest score lies in this step, each field takes its share of the hazard.
		nobody, hazard := 1.0, 0.0
		for k := range fields {
			if f := &fields[k]; f.bidders > 0 {
				to[k] = ranks[k].position(levels[step/2], step%2 == 1, int(from[k]))
				nobody *= numeric.Power(f.survival(to[k]), f.bidders)
				hazards[k] = 0
				if to[k] > from[k] {
					hazards[k] = float64(f.bidders) * f.chance * (to[k] - from[k]) / f.survival((from[k]+to[k])/2)
				}
				hazard += hazards[k]
			}
		}
		chance := 1 - nobody - row[sumAward]
		for k, own := range hazards {
			if own > 0 && chance > 0 {
				cost, virtual := fields[k].means(from[k], to[k])
				wins := chance * own / hazard
				row[sumCost] += wins * cost
				row[sumVirtual] += wins * virtual
				row[sumWins+k] += wins
			}
		}
		row[sumAward] = 1 - nobody
		c.levels, c.sums = append(c.levels, levels[step/2]), append(c.sums, row...)
		copy(from, to)
	}
	return c
}

// below writes the sums over the winners whose score is below a level.
func (c *contest) below(level float64, out []float64) {
	i := sort.SearchFloat64s(c.levels, level)
	if i == 0 {
		clear(out)
		return
	}
	copy(out, c.sums[(i-1)*c.width:][:c.width])
	if i < len(c.levels) {
		along := (level - c.levels[i-1]) / (c.levels[i] - c.levels[i-1])
		for k, next := range c.sums[i*c.width:][:c.width] {
			out[k] += along * (next - out[k])
		}
	}
}

// ironed scores a field by its virtual cost, ironed: the slope of the convex minorant of position × cost.
// The cost is taken to be linear over a few pieces, since a rule tuned to every wiggle of an estimate
// would look better on that estimate than it is.
func (f *field) ironed(pieces int) scores {
	var heights [slivers + 1]float64
	length := slivers / float64(min(pieces, slivers))
	for j := range heights {
		start := min(float64(int(float64(j)/length))*length, slivers-length)
		along := (float64(j) - start) / length
		heights[j] = float64(j) * ((1-along)*f.cost(start) + along*f.cost(start+length))
	}
	slope := func(a, b int) float64 { return (heights[b] - heights[a]) / float64(b-a) }
	hull := []int{0}
	for j := 1; j <= slivers; j++ {
		for n := len(hull); n > 1 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-1], j); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, j)
	}
	levels := make([]float64, slivers)
	for i, end := range hull[1:] {
		for j := hull[i]; j < end; j++ {
			levels[j] = slope(hull[i], end)
		}
	}
	return scores{levels, levels}
}
