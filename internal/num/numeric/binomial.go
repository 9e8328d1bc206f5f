package numeric

// pascalRows is how many rows of Pascal's triangle are kept.
const pascalRows = 65

var pascal = func() (rows [pascalRows][]float64) {
	for n := range rows {
		rows[n] = make([]float64, n+1)
		rows[n][0], rows[n][n] = 1, 1
		for k := 1; k < n; k++ {
			rows[n][k] = rows[n-1][k-1] + rows[n-1][k]
		}
	}
	return rows
}()

// Binomial returns the chances C(n, k) pᵏ (1 − p)ⁿ⁻ᵏ of k = 0 to n successes, in the memory of into, which may be nil.
func Binomial(into []float64, n int, p float64) []float64 {
	chances := Resize(into, n+1)
	if n >= pascalRows {
		binomialFromMode(chances, p)
		return chances
	}
	power := 1.0
	for k, ways := range pascal[n] {
		chances[k] = ways * power
		power *= p
	}
	power = 1
	for k := n; k >= 0; k-- {
		chances[k] *= power
		power *= 1 - p
	}
	return chances
}

// binomialFromMode goes outwards from the likeliest count by the ratios of neighbours, so that nothing overflows.
func binomialFromMode(chances []float64, p float64) {
	n := len(chances) - 1
	mode := max(0, min(n, int(float64(n+1)*p)))
	chances[mode] = 1
	total := 1.0
	for k := mode; k < n; k++ {
		chances[k+1] = chances[k] * float64(n-k) * p / (float64(k+1) * (1 - p))
		total += chances[k+1]
	}
	for k := mode; k > 0; k-- {
		chances[k-1] = chances[k] * float64(k) * (1 - p) / (float64(n-k+1) * p)
		total += chances[k-1]
	}
	for k := range chances {
		chances[k] /= total
	}
}
