package schedule

import (
	"maps"
	"slices"
	"time"
)

const (
	rebalanceInterval = 250 * time.Millisecond
	// A move costs a cold cache, so loads within this ratio are left alone.
	tolerableImbalance = 1.1
	maxMoves           = 1024
	// What was measured of a worker is forgotten after a while, so that one that
	// was slow gets another chance; and so is a home that no task asks for.
	speedMemory = 10 * time.Second
	homeMemory  = time.Minute
	maxHomes    = 1 << 16
)

// placement gives each affinity of a job a home, and moves homes until the
// workers' loads are even.
type placement struct {
	homes map[uint64]*home
	hosts map[*worker]*host
}

type home struct {
	host *host
	// load is its tasks' computing time since the last rebalancing.
	load     time.Duration
	lastUsed time.Duration
}

// host is a worker as one job sees it.
type host struct {
	worker     *worker
	homes      []*home
	taskCost   estimate
	measuredAt time.Duration
	load       time.Duration
}

func (h *host) loadPerSlot(extra time.Duration) float64 {
	return float64(h.load+extra) / float64(h.worker.slots)
}

func newPlacement() placement {
	return placement{homes: map[uint64]*home{}, hosts: map[*worker]*host{}}
}

func (pl *placement) hostOn(w *worker) *host {
	if pl.hosts[w] == nil {
		pl.hosts[w] = &host{worker: w}
	}
	return pl.hosts[w]
}

// homeOf returns the worker for an affinity, or nil if any will do.
func (s *Scheduler) homeOf(j *job, affinity uint64) *worker {
	if affinity == 0 || len(s.workers) == 0 {
		return nil
	}
	found := j.homes[affinity]
	if found == nil {
		if len(j.homes) >= maxHomes {
			return nil
		}
		found = new(home)
		j.homes[affinity] = found
	}
	if found.host == nil || found.host.worker.stuck() {
		found.moveTo(s.emptiestHost(j))
	}
	found.lastUsed = s.now
	return found.host.worker
}

func (h *home) moveTo(to *host) {
	if h.host != nil {
		h.host.homes = remove(h.host.homes, h)
	}
	h.host, to.homes = to, append(to.homes, h)
}

// emptiestHost picks a stuck worker only if all are.
func (s *Scheduler) emptiestHost(j *job) *host {
	var best *host
	for _, w := range s.workers {
		h := j.hostOn(w)
		if best == nil || best.worker.stuck() || !w.stuck() && (len(h.homes)+1)*best.worker.slots < (len(best.homes)+1)*w.slots {
			best = h
		}
	}
	return best
}

// evict frees the homes and the waiting tasks that a departed worker had.
func (j *job) evict(w *worker) {
	maps.DeleteFunc(j.homes, func(_ uint64, h *home) bool { return h.host.worker == w })
	delete(j.hosts, w)
	for _, b := range j.batches {
		if at := b.queueOf(w); at >= 0 {
			orphans := b.queues[at].tasks
			b.queues = slices.Delete(b.queues, at, at+1)
			for _, index := range orphans {
				b.enqueue(index, nil)
			}
		}
	}
}

func (pl *placement) measure(p *parcel, elapsed []time.Duration, now time.Duration) {
	var total, count time.Duration
	for i, index := range p.Tasks {
		if h := pl.homes[p.batch.tasks[index].Affinity]; h != nil {
			h.load += elapsed[i]
			total += elapsed[i]
			count++
		}
	}
	if count > 0 {
		h := pl.hostOn(p.worker)
		h.taskCost.observe(total / count)
		h.measuredAt = now
	}
}

// rebalance spreads a job's homes over new workers and away from slow ones.
func (s *Scheduler) rebalance(j *job) {
	stale := func(h *home) bool { return s.now-h.lastUsed > homeMemory }
	maps.DeleteFunc(j.homes, func(_ uint64, h *home) bool { return stale(h) })
	var hosts []*host
	for _, w := range s.workers {
		h := j.hostOn(w)
		h.homes = slices.DeleteFunc(h.homes, stale)
		if s.now-h.measuredAt > speedMemory {
			h.taskCost = 0
		}
		h.load = 0
		for _, resident := range h.homes {
			h.load += resident.load
		}
		hosts = append(hosts, h)
	}
	for moves := 0; moves < maxMoves && len(hosts) > 1 && relieveBusiest(hosts); {
		moves++
	}
	for _, h := range j.homes {
		h.load = 0
	}
}

// relieveBusiest moves the lightest home of the busiest host, if that helps.
func relieveBusiest(hosts []*host) bool {
	from := hosts[0]
	for _, h := range hosts {
		if h.loadPerSlot(0) > from.loadPerSlot(0) {
			from = h
		}
	}
	var moved *home
	for _, h := range from.homes {
		if h.load > 0 && (moved == nil || h.load < moved.load) {
			moved = h
		}
	}
	if moved == nil {
		return false
	}
	var to *host
	var loadThere time.Duration
	for _, h := range hosts {
		load := moved.load
		if h.taskCost > 0 && from.taskCost > 0 {
			load = time.Duration(float64(load) * float64(h.taskCost) / float64(from.taskCost))
		}
		if h != from && !h.worker.stuck() && (to == nil || h.loadPerSlot(load) < to.loadPerSlot(loadThere)) {
			to, loadThere = h, load
		}
	}
	if to == nil || to.loadPerSlot(loadThere) >= from.loadPerSlot(0) ||
		to.loadPerSlot(0)*tolerableImbalance >= from.loadPerSlot(0) {
		return false
	}
	from.load, to.load, moved.load = from.load-moved.load, to.load+loadThere, loadThere
	moved.moveTo(to)
	return true
}
