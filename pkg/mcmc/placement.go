package mcmc

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// costs are measured times. They steer where work runs, never what it computes.
type costs struct {
	mutex      sync.Mutex
	evaluation time.Duration // of all blocks on one core, smoothed
	roundTrip  time.Duration // the least that a sharded evaluation took beyond its slowest shard
	cores      int           // the most that one worker was seen to have free
}

// leastRoundTrip stands in for the round trip until a longer one is measured.
const leastRoundTrip = 300 * time.Microsecond

func (c *costs) noteShards(results []task.Result, evaluations int, wall time.Duration) {
	var total, slowest time.Duration
	for _, result := range results {
		total, slowest = total+result.Elapsed, max(slowest, result.Elapsed)
	}
	c.noteWork(total, evaluations)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if evaluations == 1 {
		c.roundTrip = min(cmp.Or(c.roundTrip, wall), max(wall-slowest, leastRoundTrip))
	}
}

func (c *costs) noteWork(elapsed time.Duration, evaluations int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	each := elapsed / time.Duration(max(1, evaluations))
	c.evaluation = (3*cmp.Or(c.evaluation, each) + each) / 4
}

func (c *costs) noteCores(cores int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.cores = max(c.cores, cores)
}

// lanes is the number of its worker's cores that each whole chain gets, if the chains are spread over the workers.
func (c *costs) lanes(chains, blocks, slots int) int {
	cores := min(max(1, c.cores), slots)
	workers := slots / cores
	return min(max(1, cores/((chains+workers-1)/workers)), lanesFor(c.evaluation, blocks))
}

// shardingPays compares the time in which each chain gets one evaluation done
// under the two placements.
func (c *costs) shardingPays(chains, blocks, slots int) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	work, load := float64(c.evaluation), float64(chains)/float64(slots)
	whole := work * max(1/float64(c.lanes(chains, blocks, slots)), load)
	sharded := work*max(load, 1/float64(max(1, blocks))) + float64(max(c.roundTrip, leastRoundTrip))
	return sharded < 0.9*whole
}

func (j *job) slots() int { return max(1, j.host.Slots()) }

func (j *job) sharded() bool {
	if j.Settings.Placement == Auto {
		return j.costs.shardingPays(len(j.chains), j.model.Blocks(), j.slots())
	}
	return j.Settings.Placement == Shards
}

// adviceOnSlots names the setting that would use the slots, if most of them are idle.
func (j *job) adviceOnSlots() string {
	const fewSlots = 8
	slots, usable := j.slots(), len(j.chains)
	if j.Settings.Sampler != Population {
		usable = j.costs.slotsFilled(len(j.chains), j.model.Blocks(), slots, j.sharded())
	}
	if slots <= max(2*usable, fewSlots) || usable >= maxPopulation {
		return ""
	}
	remedy := fmt.Sprint("--population ", min(slots, maxPopulation))
	if j.Settings.Sampler != Population {
		if remedy = "--sampler population " + remedy; slots <= defaultPopulation {
			remedy = "--sampler population"
		}
	}
	return fmt.Sprintf("most of the %d slots are idle: a fit with %s would use them", slots, remedy)
}

// slotsFilled is the mean number of slots at work. Sharded chains have a slot for each block, but wait for round trips.
func (c *costs) slotsFilled(chains, blocks, slots int, sharded bool) int {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if !sharded {
		return chains * c.lanes(chains, blocks, slots)
	}
	wait := c.evaluation/time.Duration(max(1, blocks)) + max(c.roundTrip, leastRoundTrip)
	return max(1, int(time.Duration(chains)*c.evaluation/wait))
}
