package table

import (
	"math"
	"strconv"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// floatCell has the fewest digits that identify the number at its own
// precision, so a single-precision 0.1 is read as the 0.1 that was typed. A whole
// number keeps all its digits, since it may be an id.
func floatCell(value float64, bits int) cell {
	if math.IsNaN(value) {
		return cell{}
	}
	if value == math.Trunc(value) && math.Abs(value) < 1<<53 {
		bits = 64
	}
	return cell{text: strconv.AppendFloat(nil, value, 'f', -1, bits), typed: true}
}

// halfCell is floatCell for the 16 bits of IEEE 754: a sign, 5 of exponent and 10 of fraction.
func halfCell(bits uint16) cell {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	if exponent == 0x1f && fraction != 0 {
		return cell{}
	}
	if exponent > 0 {
		fraction += 0x400
	}
	step := math.Ldexp(1, max(exponent, 1)-25)
	value := fraction * step
	if exponent == 0x1f {
		value = math.Inf(1)
	}
	for digits := 1; digits <= 5 && value != math.Trunc(value); digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // Go's own syntax
		// Below a power of two the numbers lie twice as close.
		if gap := value - short; math.Abs(gap) < step/2 && (fraction != 0x400 || gap < step/4) {
			value = short
			break
		}
	}
	if bits>>15 != 0 {
		value = -value
	}
	return floatCell(value, 64)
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
