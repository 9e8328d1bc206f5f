package schedule

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestAFamilyCompetesAsOneJob(t *testing.T) {
	s, now := New(), time.Duration(0)
	s.Join(now, 1, 6)
	for id, family := range []string{"study", "study", "study", "alone"} {
		s.Enrol(JobID(id), family)
		s.Submit(now, JobID(id), BatchID(id), "kind", make([]Task, 1000))
	}
	computed := map[BatchID]float64{}
	for running := slices.Clone(s.Flush().Send); now < 100*time.Second; running = slices.Clone(s.Flush().Send) {
		now += time.Second
		for _, p := range running {
			computed[p.Batch]++
			s.Finish(now, p.ID, []time.Duration{time.Second})
		}
	}
	for id, want := range []float64{100, 100, 100, 300} {
		if got := computed[BatchID(id)]; math.Abs(got-want) > 5 || s.Share(JobID(id)) != int(want/100) {
			t.Errorf("job %d had %v tasks and a share of %d, want %v", id, got, s.Share(JobID(id)), want)
		}
	}
}

func TestAShareHasWhatOthersLeave(t *testing.T) {
	s := New()
	s.Join(0, 1, 100)
	s.Submit(0, 1, 1, "kind", make([]Task, 4))
	if got := s.Share(2); got != 96 {
		t.Errorf("beside four tasks, a job's share of 100 slots is %d", got)
	}
}

func TestAStallNamesTheJobThatHoldsTheSlots(t *testing.T) {
	s := New()
	s.Join(0, 1, 1)
	s.Submit(0, 1, 1, "kind", make([]Task, 2))
	s.Finish(time.Second, s.Flush().Send[0].ID, []time.Duration{time.Second})
	s.Submit(time.Second, 2, 2, "kind", make([]Task, 1))
	type stall struct {
		holder JobID
		found  bool
	}
	check := func(now time.Duration, id JobID, want stall) {
		t.Helper()
		s.Tick(now)
		if holder, found := s.Stall(id); found != want.found || found && holder != want.holder {
			t.Errorf("at %v job %d is held by %d (%v), want %+v", now, id, holder, found, want)
		}
	}
	check(2*time.Second, 2, stall{})
	check(10*time.Second, 2, stall{1, true})
	check(10*time.Second, 1, stall{}) // its task is slow, but may yet return
	check(time.Minute, 1, stall{1, true})
	s.EndJob(1)
	check(time.Minute, 2, stall{1, true})
}
