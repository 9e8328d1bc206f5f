package table

import (
	"math"
	"strconv"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// floatCell has the fewest digits that identify the number at its own
// precision, so a single-precision 0.1 is read as the 0.1 that was typed.
func floatCell(value float64, bits int) cell {
	if math.IsNaN(value) {
		return cell{}
	}
	return cell{text: strconv.AppendFloat(nil, value, 'f', -1, bits), typed: true}
}

func intCell(value int64) cell { return cell{text: strconv.AppendInt(nil, value, 10), typed: true} }

// timeCell is text that sorts, and that is no amount of money.
func timeCell(t time.Time) cell {
	layout := time.DateTime
	if t.Unix()%secondsPerDay == 0 {
		layout = time.DateOnly
	}
	return cell{text: t.UTC().AppendFormat(nil, layout)}
}
