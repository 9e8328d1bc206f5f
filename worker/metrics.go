package worker

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	connected                           prometheus.Gauge
	completed, failed, busy, downloaded prometheus.Counter
}

// newMetrics registers nothing if registerer is nil.
func newMetrics(registerer prometheus.Registerer, cache *cache) *metrics {
	factory := promauto.With(registerer)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: "lowbid_worker_" + name, Help: help})
	}
	factory.NewGaugeFunc(prometheus.GaugeOpts{Name: "lowbid_worker_cache_bytes", Help: "What the cached inputs count for."},
		func() float64 { return float64(cache.size()) })
	return &metrics{
		connected:  factory.NewGauge(prometheus.GaugeOpts{Name: "lowbid_worker_connected", Help: "1 while the worker has a coordinator."}),
		completed:  counter("tasks_total", "Tasks computed."),
		failed:     counter("failures_total", "Tasks that failed or panicked."),
		busy:       counter("busy_seconds_total", "Time spent computing, summed over slots."),
		downloaded: counter("input_bytes_total", "Input received."),
	}
}

func (m *metrics) count(elapsedNanos []int64) {
	var total time.Duration
	for _, nanos := range elapsedNanos {
		total += time.Duration(nanos)
	}
	m.completed.Add(float64(len(elapsedNanos)))
	m.busy.Add(total.Seconds())
}
