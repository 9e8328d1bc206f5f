package schedule

import (
	"slices"
	"time"
)

// batch is the tasks of one Submit. An unfinished task is in exactly one queue,
// or in at least one parcel.
type batch struct {
	id        BatchID
	job       *job
	cost      *estimate
	submitted time.Duration
	tasks     []taskState
	// queues holds waiting tasks by their home; none is empty.
	queues []queue
	// suspects are waiting tasks that may kill workers.
	suspects   []int
	parcels    []*parcel
	unfinished int
	// stragglers counts the parcels that want a duplicate.
	stragglers int
}

type taskState struct {
	Task
	done           bool
	copies, losses int
}

// queue holds the waiting tasks whose home is one worker, or nil for any.
type queue struct {
	home  *worker
	tasks []int
}

func newBatch(id BatchID, j *job, kind string, tasks []Task, now time.Duration) *batch {
	b := &batch{
		id: id, job: j, cost: j.costOf(kind), submitted: now,
		tasks: make([]taskState, len(tasks)), unfinished: len(tasks),
	}
	for i, t := range tasks {
		b.tasks[i].Task = t
	}
	return b
}

func (b *batch) queueOf(home *worker) int {
	return slices.IndexFunc(b.queues, func(q queue) bool { return q.home == home })
}

func (b *batch) enqueue(index int, home *worker) {
	at := b.queueOf(home)
	if at < 0 {
		at = len(b.queues)
		b.queues = append(b.queues, queue{home: home})
	}
	b.queues[at].tasks = append(b.queues[at].tasks, index)
}

// take removes up to count tasks from the front of a list, fewer if their
// arguments would not fit in a message.
func (b *batch) take(list *[]int, count int) []int {
	taken, size := 0, 0
	for taken < min(count, len(*list), maxParcelTasks) && size < parcelBytes {
		size += b.tasks[(*list)[taken]].Size
		taken++
	}
	tasks := (*list)[:taken:taken]
	*list = (*list)[taken:]
	return tasks
}

func (b *batch) dequeue(at, count int) []int {
	tasks := b.take(&b.queues[at].tasks, count)
	if len(b.queues[at].tasks) == 0 {
		b.queues = slices.Delete(b.queues, at, at+1)
	}
	return tasks
}

// accept counts a parcel's results, and aborts the duplicates that it beat.
func (s *Scheduler) accept(p *parcel) {
	b, duplicated := p.batch, false
	for _, index := range p.Tasks {
		t := &b.tasks[index]
		t.done = true
		duplicated = duplicated || t.copies > 0
	}
	b.unfinished -= len(p.Tasks)
	b.job.unfinished -= len(p.Tasks)
	b.job.heardAt = s.now
	s.totals.Completed += int64(len(p.Tasks))
	if b.unfinished == 0 {
		s.close(b)
		s.actions.Completed = append(s.actions.Completed, b.id)
	} else if duplicated {
		for _, other := range b.parcels {
			// Duplicates are of whole parcels, so one task speaks for all.
			if b.tasks[other.Tasks[0]].done {
				s.abort(other)
			}
		}
	}
}

func (s *Scheduler) close(b *batch) {
	for _, p := range b.parcels {
		s.abort(p)
	}
	delete(s.batches, b.id)
	b.job.unfinished -= b.unfinished
	b.job.batches = remove(b.job.batches, b)
}

func (s *Scheduler) abort(p *parcel) {
	if !p.aborted {
		p.aborted = true
		p.wantDuplicate(false)
		s.actions.Abort = append(s.actions.Abort, p.Parcel)
	}
}

// estimate is a moving average of a task's computing time. Zero is unknown.
type estimate time.Duration

func (e *estimate) observe(cost time.Duration) {
	cost = max(cost, time.Microsecond)
	if *e == 0 {
		*e = estimate(cost)
	}
	*e += (estimate(cost) - *e) / 4
}

// value guesses high, so that tasks of unknown cost go out one by one.
func (e *estimate) value() time.Duration {
	if *e == 0 {
		return time.Second
	}
	return time.Duration(*e)
}
