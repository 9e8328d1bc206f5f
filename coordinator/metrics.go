package coordinator

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/lowbid-project/lowbid/internal/cluster/schedule"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
)

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("lowbid_"+name, help, labels, nil)
}

var (
	leaderGauge  = gauge("leader", "1 if this coordinator leads, 0 if it stands by.")
	workersGauge = gauge("workers", "Connected workers.")
	slotsGauge   = gauge("slots", "Tasks that the workers can compute at once.")
	queueGauge   = gauge("unfinished_tasks", "Tasks that are queued or being computed.")
	jobsGauge    = gauge("jobs", "Stored jobs.", "phase")
)

// metrics outlives terms. Its gauges are read when they are scraped.
type metrics struct {
	coordinator *Coordinator
	tasks       *prometheus.CounterVec
	checkpoints prometheus.Histogram
}

func newMetrics(c *Coordinator) *metrics {
	m := &metrics{
		coordinator: c,
		tasks: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "lowbid_tasks_total", Help: "Tasks that were completed, lost with a worker, or duplicated to outrun one.",
		}, []string{"event"}),
		checkpoints: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "lowbid_checkpoint_seconds", Help: "Time to make a checkpoint durable.",
		}),
	}
	m.count(schedule.Totals{}, schedule.Totals{})
	return m
}

func (m *metrics) count(before, after schedule.Totals) {
	m.tasks.WithLabelValues("completed").Add(float64(after.Completed - before.Completed))
	m.tasks.WithLabelValues("lost").Add(float64(after.Lost - before.Lost))
	m.tasks.WithLabelValues("duplicated").Add(float64(after.Duplicated - before.Duplicated))
}

func (m *metrics) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(m, out) }

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	m.tasks.Collect(out)
	m.checkpoints.Collect(out)
	var leading, workers, slots, unfinished int
	jobs := map[store.Phase]int{}
	if l := m.coordinator.leader.Load(); l != nil {
		l.pool.mu.Lock()
		leading, workers, slots, unfinished = 1, len(l.pool.members), l.pool.scheduler.Slots(), l.pool.scheduler.Unfinished()
		l.pool.mu.Unlock()
		for _, j := range l.allJobs() {
			jobs[j.stored().Phase]++
		}
	}
	report := func(desc *prometheus.Desc, value int, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), labels...)
	}
	report(leaderGauge, leading)
	report(workersGauge, workers)
	report(slotsGauge, slots)
	report(queueGauge, unfinished)
	for phase := range phases {
		report(jobsGauge, jobs[phase], string(phase))
	}
}
