package mcmc

import "github.com/lowbid-project/lowbid/internal/base/codec"

// record is what is kept of one iteration. In warm-up extra is the gradient, if
// there is one; afterwards it is the reported quantities.
type record struct {
	Counts
	logDensity, logStepSize float64
	position, extra         []float64
}

const recordHeader = 9

func (r record) point() point { return point{Position: r.position, LogDensity: r.logDensity} }

func (r record) appendTo(data []byte) []byte {
	data = codec.AppendFloats(data, float64(r.Evaluations), float64(r.Failures), float64(r.Divergences),
		float64(r.Truncated), float64(r.Trajectories), float64(r.Proposals), float64(r.Rejections), r.logDensity, r.logStepSize)
	return codec.AppendFloats(codec.AppendFloats(data, r.position...), r.extra...)
}

func readRecords(data []byte, dimension, extra int) []record {
	var records []record
	width := recordHeader + dimension + extra
	for v := codec.Floats(data); len(v) >= width; v = v[width:] {
		end := recordHeader + dimension
		records = append(records, record{
			Counts{int(v[0]), int(v[1]), int(v[2]), int(v[3]), int(v[4]), int(v[5]), int(v[6])},
			v[7], v[8], v[recordHeader:end:end], v[end:width:width],
		})
	}
	return records
}

func countEvaluations(records []byte, iterations int) (count int) {
	width := len(records) / codec.FloatSize / iterations
	for i := range iterations {
		count += int(codec.Float(records, i*width))
	}
	return count
}
