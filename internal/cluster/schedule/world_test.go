package schedule

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// world plays workers, jobs and the network around a Scheduler in virtual time,
// and panics when the scheduler breaks a promise. It keeps its own books.
type world struct {
	*Scheduler
	random  *rand.Rand
	now     time.Duration
	events  eventQueue
	lastID  uint64
	alive   []*simWorker
	batches map[BatchID]*simBatch
	// running counts the chains that have not ended.
	running int
	// sent sees each parcel.
	sent func(Parcel)
}

const (
	latency = 100 * time.Microsecond
	forever = 1000 * time.Hour
	// silenceLimit is when the coordinator drops a frozen worker.
	silenceLimit = 5 * time.Second
)

type simWorker struct {
	id WorkerID
	// slotFree is when each slot will have finished what it was given.
	slotFree    []time.Duration
	slowdown    float64
	frozenUntil time.Duration
	held        []Parcel
	gone        bool
}

// simJob is chains that each run batches, one after the other.
type simJob struct {
	id                     JobID
	chains, batches, tasks int
	cost                   time.Duration
	affinity               bool
	// The last task of each chain's second batch kills its worker, or fails.
	poison, failing bool

	completed       int
	computed        time.Duration
	ended, poisoned bool
	lastCompletion  time.Duration
}

type simBatch struct {
	job    *simJob
	faulty bool
	// results counts each task's accepted results; accidents its losses that
	// were no task's doing, and losses all that were not announced.
	results, accidents, losses []int
	next                       func()
}

func newWorld(seed uint64) *world {
	w := &world{Scheduler: New(), random: rand.New(rand.NewPCG(seed, 0)), batches: map[BatchID]*simBatch{}, sent: func(Parcel) {}}
	var tick func()
	tick = func() {
		w.Tick(w.now)
		w.after(TickInterval, tick)
	}
	w.after(TickInterval, tick)
	return w
}

func (w *world) newID() uint64 {
	w.lastID++
	return w.lastID
}

func (w *world) after(delay time.Duration, act func()) {
	heap.Push(&w.events, event{w.now + delay, w.newID(), act})
}

// run returns false if chains are still running at the limit.
func (w *world) run(limit time.Duration) bool {
	w.obey()
	for w.running > 0 && w.events[0].at <= limit {
		w.step()
	}
	return w.running == 0
}

func (w *world) step() {
	next := heap.Pop(&w.events).(event)
	w.now = next.at
	next.act()
	w.obey()
}

func (w *world) join(slots int) *simWorker {
	worker := &simWorker{id: WorkerID(w.newID()), slotFree: make([]time.Duration, slots), slowdown: 1}
	w.alive = append(w.alive, worker)
	w.Join(w.now, worker.id, slots)
	return worker
}

type departure int

const (
	announced departure = iota
	accident
	killedByTask
)

func (w *world) leave(worker *simWorker, how departure) {
	if worker.gone {
		return
	}
	worker.gone = true
	w.alive = remove(w.alive, worker)
	for _, p := range worker.held {
		b := w.batches[p.Batch]
		if b == nil || how == announced {
			continue
		}
		for _, index := range p.Tasks {
			b.losses[index]++
			if how == accident {
				b.accidents[index]++
			}
		}
	}
	w.Leave(w.now, worker.id, how == announced)
}

func (w *world) freeze(worker *simWorker, length time.Duration) {
	worker.frozenUntil = max(worker.frozenUntil, w.now+length)
	if length > silenceLimit {
		w.after(silenceLimit, func() { w.leave(worker, accident) })
	}
}

func (w *world) start(job *simJob, delay time.Duration) *simJob {
	job.id = JobID(w.newID())
	for range job.chains {
		w.running++
		w.after(delay, func() { w.submit(job, 0) })
	}
	return job
}

func (w *world) submit(job *simJob, number int) {
	if job.ended || number == job.batches {
		w.running--
		return
	}
	tasks := make([]Task, job.tasks)
	for i := range tasks {
		if job.affinity {
			tasks[i].Affinity = uint64(i + 1)
		}
	}
	id := BatchID(w.newID())
	w.batches[id] = &simBatch{
		job: job, faulty: number == 1, next: func() { w.submit(job, number+1) },
		results: make([]int, job.tasks), accidents: make([]int, job.tasks), losses: make([]int, job.tasks),
	}
	w.Submit(w.now, job.id, id, "kind", tasks)
}

func (w *world) end(job *simJob) {
	job.ended = true
	w.EndJob(job.id)
	for id, b := range w.batches {
		if b.job == job {
			delete(w.batches, id)
			w.running--
		}
	}
}

func (w *world) obey() {
	actions := w.Flush()
	for _, p := range actions.Send {
		w.deliver(p)
	}
	for _, p := range actions.Abort {
		// Some tasks watch their context, and the rest run to their end.
		if worker := w.worker(p.Worker); worker != nil && w.random.IntN(2) == 0 {
			w.after(2*latency, func() { w.reply(worker, p, nil) })
		}
	}
	for _, id := range actions.Completed {
		b := w.batches[id]
		require(b != nil, "batch %d completed after its end", id)
		require(slices.Min(b.results) == 1 && slices.Max(b.results) == 1, "batch %d completed with results %v", id, b.results)
		delete(w.batches, id)
		b.job.completed++
		b.job.lastCompletion = w.now
		w.after(latency/2, b.next)
	}
	for _, id := range slices.Clone(actions.Poisoned) {
		b := w.batches[id]
		if b == nil {
			continue // its job ended with another batch of this list
		}
		require(slices.Max(b.losses) >= MaxLosses, "batch %d given up after losses %v", id, b.losses)
		require(b.job.poison || slices.Max(b.accidents) > 0, "batch %d was blamed for another job's task", id)
		b.job.poisoned = true
		w.end(b.job)
	}
}

func (w *world) worker(id WorkerID) *simWorker {
	if at := slices.IndexFunc(w.alive, func(worker *simWorker) bool { return worker.id == id }); at >= 0 {
		return w.alive[at]
	}
	return nil
}

func (w *world) deliver(p Parcel) {
	worker, b := w.worker(p.Worker), w.batches[p.Batch]
	require(worker != nil && b != nil && len(p.Tasks) > 0, "parcel %+v is empty, or its worker or batch is gone", p)
	w.sent(p)
	worker.held = append(worker.held, p)
	elapsed := make([]time.Duration, len(p.Tasks))
	var finish time.Duration
	for i, index := range p.Tasks {
		require(b.results[index] == 0, "task %d of batch %d was sent after its result came", index, p.Batch)
		elapsed[i] = time.Duration(float64(b.job.cost) * worker.slowdown * (0.9 + 0.2*w.random.Float64()))
		slot := &worker.slotFree[slices.Index(worker.slotFree, slices.Min(worker.slotFree))]
		*slot = max(*slot, w.now+latency) + elapsed[i]
		finish = max(finish, *slot)
	}
	faulty := b.faulty && slices.Contains(p.Tasks, b.job.tasks-1)
	w.after(finish+latency-w.now, func() {
		switch {
		case faulty && b.job.poison && worker.frozenUntil <= w.now:
			if worker.holds(p) {
				w.leave(worker, killedByTask)
				w.after(w.between(0, time.Second), func() { w.join(len(worker.slotFree)) })
			}
		case faulty && b.job.poison: // it never answers, and dies when it thaws
			w.after(worker.frozenUntil-w.now, func() {
				if worker.holds(p) {
					w.leave(worker, killedByTask)
					w.join(len(worker.slotFree))
				}
			})
		case faulty && b.job.failing:
			w.reply(worker, p, nil)
		default:
			w.reply(worker, p, elapsed)
		}
	})
}

func (worker *simWorker) holds(p Parcel) bool {
	return !worker.gone && slices.ContainsFunc(worker.held, func(held Parcel) bool { return held.ID == p.ID })
}

// reply does what the coordinator does. No elapsed times means an error.
func (w *world) reply(worker *simWorker, p Parcel, elapsed []time.Duration) {
	if !worker.holds(p) {
		return
	} else if worker.frozenUntil > w.now {
		w.after(worker.frozenUntil-w.now, func() { w.reply(worker, p, elapsed) })
		return
	}
	worker.held = slices.DeleteFunc(worker.held, func(held Parcel) bool { return held.ID == p.ID })
	_, known := w.Outstanding(worker.id, p.ID)
	require(known, "parcel %d was forgotten before its reply", p.ID)
	if b := w.batches[p.Batch]; w.Needed(p.ID) {
		require(b != nil, "parcel %d is needed after its batch's end", p.ID)
		if elapsed == nil {
			require(b.job.failing, "a needed parcel was aborted")
			w.Cancel(p.Batch)
			w.end(b.job)
		}
		for i := range elapsed {
			b.results[p.Tasks[i]]++
			b.job.computed += elapsed[i]
		}
	}
	w.Finish(w.now, p.ID, elapsed)
}

func (w *world) between(low, high time.Duration) time.Duration {
	return low + time.Duration(w.random.Int64N(int64(high-low)))
}

func require(holds bool, format string, args ...any) {
	if !holds {
		panic(fmt.Sprintf(format, args...))
	}
}

type event struct {
	at    time.Duration
	order uint64
	act   func()
}

type eventQueue []event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *eventQueue) Push(e any)   { *q = append(*q, e.(event)) }

func (q eventQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].order < q[j].order
}

func (q *eventQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
