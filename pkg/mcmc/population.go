package mcmc

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// The population sampler runs many short chains, its members, where the others run a few long ones. All
// members spend about the same few evaluations on an iteration, so an iteration is a few wide rounds. They
// pool what they see to learn one surrogate, and need only forget their starts: the population gives the ESS.
//
// The members are dealt evenly to the chains of the result, and each half of a chain's members begins at one point.
// So the split R-hat that any tool finds for those chains is also the comparison that nestedRHat makes.

const (
	// A surrogate that has this share of its proposals accepted needs no more lessons, nor help from NUTS.
	amplyAccepted = 0.9
	// Only with a surrogate can warm-up be as short as populationWarmup: each of its moves forgets the last.
	populationWarmup, unguidedPopulationWarmup = 8, 40
	// leastScouts are evaluated for the first surrogate, and at most mostScouts.
	leastScouts, mostScouts = 128, 1024
)

// startMembers evaluates scouts around the mode. They teach the first surrogate,
// and the first of them start the superchains.
func (j *job) startMembers(ctx context.Context, t *tuning, mode point) ([]chain, Counts, error) {
	dimension, superchains := len(mode.Position), 2*j.Settings.Chains
	scouting := min(max(j.Settings.Population, leastScouts), mostScouts)
	stream := random.New(j.Settings.Seed, "mcmc scouts", j.Attempt, 0)
	positions := make([][]float64, scouting)
	for i := range positions {
		// The first are overdispersed, and the last quarter lie far out in the tails.
		scale := 1.3 - 0.7*float64(i)/float64(scouting)
		if 4*i >= 3*scouting {
			scale = 1.3 + 5*stream.Float64()/math.Sqrt(float64(dimension))
		}
		positions[i] = plus(mode.Position, scale, t.Metric.times(standardNormal(stream, dimension)))
	}
	scouts, err := t.Fold.apply(j.density(ctx, false))(t.Reference, positions, j.usesGradient())
	if err != nil {
		return nil, Counts{}, err
	}
	var counts Counts
	for _, p := range scouts {
		counts.count(p)
	}
	scouts = slices.DeleteFunc(scouts, func(p point) bool { return !p.possible() })
	if j.usesSurrogate() {
		first := lesson{Metric: t.Metric, Centre: mode.Position, Examples: packPoints(scouts), Train: true}
		taught, err := j.learn(ctx, first)
		if err != nil {
			return nil, Counts{}, err
		}
		t.Guidance = &guidance{Surrogate: taught.Surrogate, Proposals: 1}
	}
	floor := mode.LogDensity - plausibleDrop(dimension)/2
	starts := slices.DeleteFunc(scouts, func(p point) bool { return p.LogDensity < floor })
	members := make([]chain, j.Settings.Chains*j.Settings.members())
	for i := range members {
		members[i] = chain{Index: i, Point: mode, LogStepSize: math.Log(j.firstStepSize())}
		if superchain := i * superchains / len(members); superchain < len(starts) {
			members[i].Point = starts[superchain]
		}
	}
	return members, counts, nil
}

// replaceStragglers gives each member that has not followed the surrogate in a window the place of one in
// its superchain that has. A start may lie where the density has almost no mass and a chain can hardly leave,
// and so short a warm-up would keep a whole member there. The last windows are left alone, for legitimate tails.
func (j *job) replaceStragglers(members []chain, end int) {
	if 2*end > j.Settings.Warmup {
		return
	}
	size := j.Settings.members()
	moved := make([]bool, len(members))
	for i := range j.Settings.Chains {
		for k, r := range j.warmupRecords(j.streams[j.stream(warmupStreams, i)])[size*j.tuning.Since:] {
			moved[i*size+k%size] = moved[i*size+k%size] || r.Rejections < r.Proposals
		}
	}
	stream := random.New(j.Settings.Seed, "mcmc stragglers", j.Attempt, end)
	for superchain := range slices.Chunk(members, size/2) {
		donors := slices.DeleteFunc(slices.Clone(superchain), func(c chain) bool { return !moved[c.Index] })
		for i, c := range superchain {
			if !moved[c.Index] && len(donors) > 0 {
				superchain[i].Point = donors[stream.IntN(len(donors))].Point
			}
		}
	}
}

// turns asks for some iterations of consecutive members of one chain.
type turns struct {
	Settings   Settings
	Tuning     tuning
	Members    []chain
	Iterations int
}

// turnsResult has the members afterwards, and their records and examples in each iteration.
type turnsResult struct {
	Members           []chain
	Records, Examples [][]byte
}

func (e *evaluator) runTurns(ctx context.Context, t turns) (turnsResult, error) {
	result := turnsResult{t.Members, make([][]byte, t.Iterations), make([][]byte, t.Iterations)}
	target := t.Tuning.Fold.apply(e.density(ctx, false)).at(t.Tuning.Reference)
	for i := range t.Iterations {
		for m, member := range result.Members {
			moved, err := stretch{Settings: t.Settings, Tuning: t.Tuning, Chain: member, Iterations: 1}.run(e.model, target)
			if err != nil {
				return turnsResult{}, err
			}
			result.Members[m] = moved.Chain
			result.Records[i] = append(result.Records[i], moved.Records...)
			result.Examples[i] = append(result.Examples[i], moved.Examples...)
		}
	}
	return result, nil
}

// advanceMembers brings all members to the given iteration, in steps that are worth a checkpoint.
func (j *job) advanceMembers(ctx context.Context, end int) error {
	for j.chains[0].Iteration < end {
		j.reportChains()
		began, iterations := time.Now(), min(j.stretchLength, end-j.chains[0].Iteration)
		if err := j.takeTurns(ctx, iterations); err != nil {
			return err
		}
		fitting := int(j.writer.Interval * time.Duration(iterations) / max(time.Since(began), 1))
		j.stretchLength = max(1, min(fitting, 4*j.stretchLength, j.mostTurns()))
		if err := j.writer.SaveIfDue(ctx); err != nil {
			return err
		}
	}
	return nil
}

// mostTurns keeps the records and examples of one step to a few megabytes.
func (j *job) mostTurns() int { return (2 << 20) / (len(j.chains) * j.drawSize()) }

func (j *job) takeTurns(ctx context.Context, iterations int) error {
	// With few slots, several tasks to each even out their lengths.
	members, slots := j.Settings.members(), j.slots()
	perTask := min(max(1, len(j.chains)/(4*slots)), 32)
	var requests []turns
	for ofChain := range slices.Chunk(j.chains, members) {
		for some := range slices.Chunk(ofChain, perTask) {
			requests = append(requests, turns{j.Settings, j.tuning, some, iterations})
		}
	}
	results, err := runTasks[turnsResult](ctx, j, turnsSuffix, requests)
	if err != nil {
		return err
	}
	first := j.chains[0].Iteration
	for i := range iterations {
		for _, result := range results {
			j.appendRecords(result.Members[0].Index/members, first+i, result.Records[i], result.Examples[i])
		}
	}
	j.setChains(slices.Concat(mapped(results, func(r turnsResult) []chain { return r.Members })...))
	return nil
}

// setChains replaces all chains. A population is too large for state records, and goes to a stream.
func (j *job) setChains(chains []chain) {
	if j.chains = chains; j.Settings.Sampler == Population {
		encoded := codec.Encode(chains)
		j.MembersOffset, j.MembersEnd = j.MembersEnd, j.MembersEnd+len(encoded)
		j.writer.Append(membersStream, encoded)
	}
}
