package mcmc

import (
	"cmp"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// costs are measured times. They steer where work runs, never what it computes.
type costs struct {
	mutex      sync.Mutex
	evaluation time.Duration // of all blocks on one core, smoothed
	roundTrip  time.Duration // the least that a sharded evaluation took beyond its slowest shard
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

// shardingPays compares the time in which each chain gets one evaluation done
// under the two placements.
func (c *costs) shardingPays(chains, blocks, slots int) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	work, load := float64(c.evaluation), float64(chains)/float64(slots)
	whole := work * max(1, load)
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
