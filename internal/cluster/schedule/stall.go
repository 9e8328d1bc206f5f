package schedule

import "time"

const (
	// A job that has had no result for stallAfter is told why, if that is known.
	stallAfter = 5 * time.Second
	// A parcel that takes this multiple of its expected time seems never to return.
	stuckFactor = 20
)

// Stall names the job whose tasks hold up a job that gets no results. That is the
// job itself if one of its own seems stuck, and may be one that has ended.
func (s *Scheduler) Stall(id JobID) (holder JobID, found bool) {
	j := s.findJob(id)
	if j == nil || j.unfinished == 0 || s.now-j.heardAt < stallAfter {
		return 0, false
	}
	var oldest *parcel
	full, stuck := true, false
	for _, w := range s.workers {
		full = full && !w.free()
		for _, p := range w.parcels {
			if oldest == nil || p.ID < oldest.ID {
				oldest = p
			}
			stuck = stuck || p.batch.job == j && !p.aborted && *p.batch.cost > 0 &&
				s.now-p.sent > stallAfter+stuckFactor*p.cost
		}
	}
	if full && oldest != nil && oldest.batch.job != j && s.now-oldest.sent >= stallAfter && !j.computing() {
		return oldest.batch.job.id, true
	}
	return id, stuck
}

// computing reports whether any of the job's parcels went to a slot that was free.
func (j *job) computing() bool {
	for _, b := range j.batches {
		for _, p := range b.parcels {
			if !p.prefetched {
				return true
			}
		}
	}
	return false
}
