// Specimen has a kernel for each construct that vectorize accepts. It runs them at the levels that its arguments name,
// and prints each whose bits differ from those of the plain Go.
package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

type inner struct {
	flag  bool
	count int
	scale float64
}

type work struct {
	x, y  simd.Lanes
	inner *inner
	table [5][4]float64
	out   [12]simd.Lanes
}

//simd:kernel
func arithmeticGo(w *work, rows []simd.Lanes, n int, a float64) {
	for l := range simd.Width {
		x, y := w.x[l], w.y[l]
		w.out[0][l], w.out[1][l] = x-y/a*(x+0.1), -x
		w.out[2][l], w.out[3][l] = math.Sqrt(math.Abs(x)), math.Floor(y)
		w.out[4][l], w.out[5][l] = simd.Max(x, y), simd.Min(x, y)
		w.out[6][l], w.out[7][l] = simd.Exp(x), simd.Expm1(y)
		x, y = y, x
		x++
		y /= x
		w.out[8][l], w.out[9][l] = x, y
	}
}

//simd:kernel
func conditionsGo(w *work, rows []simd.Lanes, n int, a float64) {
	for l := range simd.Width {
		x, y, code := w.x[l], w.y[l], 0.0
		if x < y {
			code++
			if large := x*x >= 1; large || y == 0 {
				code += 2
				w.out[1][l] = y
			}
		} else if !(x > y) && x != 0 {
			code = 4
		} else {
			x = a
		}
		if x <= y {
			code += 8
		}
		if w.inner.flag {
			code *= w.inner.scale
		} else if n > w.inner.count {
			code -= 16
		}
		w.out[0][l], w.out[2][l] = code, x
	}
}

//simd:kernel
func loopsGo(w *work, rows []simd.Lanes, n int, a float64) {
	for l := range simd.Width {
		x, steps := simd.Min(math.Abs(w.x[l]), 100), 0.0
		if w.y[l] > 0 {
			for ; x > 0.1; steps++ {
				x /= 2
			}
		}
		w.out[0][l], w.out[1][l] = x, steps
		for i := range n {
			row := rows[2*i+1:]
			for j := n - i; j > 0; j-- {
				row[j*n-1][l] += rows[len(rows)-j][l] * a
			}
		}
	}
}

func (in *inner) split(x float64) (whole, rest float64) {
	x *= in.scale
	whole = math.Floor(x)
	return whole, x - whole
}

//simd:kernel
func callsAndFetchesGo(w *work, rows []simd.Lanes, n int, a float64) {
	for l := range simd.Width {
		x := w.x[l]
		whole, rest := w.inner.split(x)
		row := &w.table[int(simd.Min(simd.Max(whole, 0), 4))]
		w.out[0][l], w.out[1][l] = row[0]+rest*(row[1]+rest*(row[2]+rest*row[3])), x
	}
}

// More values are alive at once here than AVX2 has registers.
//
//simd:kernel
func manyValuesGo(w *work, rows []simd.Lanes, n int, a float64) {
	for l := range simd.Width {
		var powers [40]float64
		power := 1.0
		for i := range 40 {
			power = power*w.x[l] + a
			powers[i] = power
		}
		for i := range 12 {
			w.out[i][l] = powers[39-i] - powers[i]*powers[i+14]
		}
	}
}

func result(kernel func(*work, []simd.Lanes, int, float64), seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	special := []float64{0, math.Copysign(0, -1), 1, math.NaN(), math.Inf(1), math.Inf(-1)}
	draw := func() float64 {
		if random.IntN(4) == 0 {
			return special[random.IntN(len(special))]
		}
		return 2 * random.NormFloat64()
	}
	w, rows := work{inner: &inner{seed%2 == 0, 1, 1.5}}, make([]simd.Lanes, 16)
	for l := range simd.Width {
		w.x[l], w.y[l] = draw(), draw()
		for i := range rows {
			rows[i][l], w.table[i%5][l%4] = random.Float64(), random.Float64()
		}
	}
	kernel(&w, rows, random.IntN(4), random.NormFloat64())
	return fmt.Sprint(w.x, w.y, w.out, rows)
}

func main() {
	for name, kernel := range map[string]func(*work, []simd.Lanes, int, float64){
		"arithmetic": arithmetic, "conditions": conditions, "loops": loops, "calls": callsAndFetches, "many": manyValues,
	} {
		for seed := range uint64(100) {
			simd.UsesAVX2, simd.UsesAVX512 = false, false
			want := result(kernel, seed)
			for _, level := range os.Args[1:] {
				simd.UsesAVX2, simd.UsesAVX512 = level == "avx2", level == "avx512"
				if got := result(kernel, seed); got != want {
					fmt.Printf("%s, %s, seed %d:\n%s\nwant\n%s\n", name, level, seed, got, want)
					os.Exit(1)
				}
			}
		}
	}
}
