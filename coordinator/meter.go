package coordinator

import (
	"math"
	"time"
)

// meterMemory is the time over which a meter averages.
const meterMemory = 10 * time.Second

// meter measures a recent rate, with exponentially fading weights.
type meter struct {
	began, updated time.Duration
	count          float64
}

func newMeter(now time.Duration) meter { return meter{began: now, updated: now} }

func fading(age time.Duration) float64 { return math.Exp(-float64(age) / float64(meterMemory)) }

func (m *meter) add(now time.Duration, events int) {
	m.count = m.count*fading(now-m.updated) + float64(events)
	m.updated = now
}

func (m *meter) perSecond(now time.Duration) float64 {
	if m.count == 0 || now == m.began {
		return 0
	}
	return m.count * fading(now-m.updated) / (meterMemory.Seconds() * (1 - fading(now-m.began)))
}
