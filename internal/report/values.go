package report

import (
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// Values are numbers that JSON can hold even when they are not finite.
type Values []float64

// MarshalJSON writes NaN and the infinities as strings.
func (v Values) MarshalJSON() ([]byte, error) {
	items := make([]any, len(v))
	for i, x := range v {
		if items[i] = x; !finite(x) {
			items[i] = strconv.FormatFloat(x, 'g', -1, 64)
		}
	}
	return json.Marshal(items)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (v *Values) UnmarshalJSON(data []byte) error {
	var items []json.RawMessage
	if err := json.Unmarshal(data, &items); err != nil {
		return err
	}
	*v = nil
	for _, item := range items {
		x, err := strconv.ParseFloat(strings.Trim(string(item), `"`), 64)
		if err != nil {
			return err
		}
		*v = append(*v, x)
	}
	return nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Format is how numbers are shown to a reader.
type Format string

// The formats. Money has no sign, since the data do not name their currency.
const (
	Plain   Format = ""        // three significant digits: 0.672, 12.3, 1,234
	Precise Format = "precise" // three decimals, as for R-hat: 1.004
	Integer Format = "integer" // 1,234
	Percent Format = "percent" // of a share: 0.123 is 12.3%
	Money   Format = "money"   // 1,234,567 or 12.50
)

// Of formats a number, for a table or for a sentence.
func (f Format) Of(x float64) string {
	size := math.Abs(x)
	switch {
	case math.IsNaN(x):
		return "n/a"
	case math.IsInf(x, 0):
		return strings.NewReplacer("+Inf", "∞", "Inf", "∞").Replace(strconv.FormatFloat(x, 'g', -1, 64))
	case size >= 1e15 || f == Plain && size < 1e-4 && x != 0:
		return strconv.FormatFloat(x, 'e', 2, 64)
	case f == Percent && size < 0.001 && x != 0:
		return fixed(100*x, 2) + "%"
	case f == Percent:
		return fixed(100*x, 1) + "%"
	case f == Precise:
		return fixed(x, 3)
	case f == Integer || x == 0 || size >= 1000:
		return fixed(x, 0)
	case f == Money:
		return fixed(x, 2)
	}
	rounded := Round(size, 3) // 9.996 has the digits of 10.0
	return fixed(x, max(0, 2-int(math.Floor(math.Log10(rounded)+1e-9))))
}

// Roughly formats an amount that follows "about", to three significant digits.
func Roughly(x float64) string { return Plain.Of(Round(x, 3)) }

// Round keeps some significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // it reads all that it writes
	return rounded
}

// RoughRange formats an estimate and its interval as Roughly does.
func RoughRange(e Estimate) string {
	value, low, high := e.Interval()
	if math.IsNaN(low) && math.IsNaN(high) {
		return Roughly(value)
	}
	return Roughly(value) + " (" + Roughly(low) + " to " + Roughly(high) + ")"
}

// RHat formats an R-hat so that one just below 1.01 is not shown as 1.010.
func RHat(x float64) string {
	if x >= 1.0095 && x < 1.01 {
		return fixed(min(x, 1.0099), 4)
	}
	return Precise.Of(x)
}

// Range formats a number with its interval: "12.3% (10.1% to 14.0%)". If the
// bounds are NaN, it gives the number alone.
func (f Format) Range(value, low, high float64) string {
	return strings.TrimSpace(f.Of(value) + " " + f.bounds(low, high))
}

func (f Format) bounds(low, high float64) string {
	if math.IsNaN(low) && math.IsNaN(high) {
		return ""
	}
	return "(" + f.Of(low) + " to " + f.Of(high) + ")"
}

// fixed groups thousands, and never writes a negative zero.
func fixed(x float64, decimals int) string {
	digits := strconv.FormatFloat(math.Abs(x), 'f', decimals, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if x < 0 && strings.Trim(digits, "0.") != "" {
		return "-" + digits
	}
	return digits
}

// show returns a cell's value and, apart, its interval.
func (c Cell) show(f Format) (value, bounds string) {
	f = cmp.Or(c.Format, f)
	switch len(c.Values) {
	case 0:
		return c.Text, ""
	case 3:
		return f.Of(c.Values[0]), f.bounds(c.Values[1], c.Values[2])
	}
	return f.Of(c.Values[0]), ""
}
