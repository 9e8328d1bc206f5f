package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// extent measures a step, lane by lane.
type extent struct {
	// sum is not finite if the step is not. relative is the largest change in a
	// slope as a share of the width, and share how much of the step may be taken.
	sum, slope, value, relative, share simd.Lanes
	// keepScoreRising is that of stepRules.
	keepScoreRising bool
}

// damping returns the step's size and the share of it to take, which keeps costs
// below the top of their supports.
func (w *newton) damping() (size, share float64) {
	x := extent{share: simd.Lanes{1, 1, 1, 1, 1, 1, 1, 1}, keepScoreRising: w.rules.keepScoreRising}
	for i := range w.batches {
		measureStep(&w.batches[i], &x)
	}
	if !finite(x.sum.Sum()) {
		return math.NaN(), 0
	}
	farthest := x.value.Max()
	w.relativeStep = x.relative.Max()
	return max(x.slope.Max(), farthest), min(x.share.Min(), 0.3*w.problem.span/farthest)
}

//simd:kernel
func measureStepGo(b *batch, x *extent) {
	for l := range simd.Width {
		sum, slope, value, share := 0.0, 0.0, 0.0, 1.0
		for s := range stages {
			change, move := b.score[step].slope[s][l], b.score[step].value[s][l]
			sum, slope, value = sum+move, simd.Max(slope, math.Abs(change)), simd.Max(value, math.Abs(move))
			if x.keepScoreRising {
				if rise := b.score[now].slope[s][l]; rise > 0 && change < 0 {
					share = simd.Min(share, simd.Max(0.9*rise/-change, 0.1))
				}
			}
			for j := range b.strands {
				strand := &b.strands[j]
				change, move := strand.track[step].slope[s][l], strand.track[step].value[s][l]
				sum, slope, value = sum+move, simd.Max(slope, math.Abs(change)), simd.Max(value, math.Abs(move))
				room := 0.9 * (strand.player.high - strand.track[now].value[s][l])
				if strand.lone {
					room = 0
				}
				if move > 0 && room > 0 {
					share = simd.Min(share, room/move)
				}
			}
		}
		if b.live[l] != 0 {
			x.sum[l] += sum
			x.slope[l], x.value[l] = simd.Max(x.slope[l], slope), simd.Max(x.value[l], value)
			x.relative[l], x.share[l] = simd.Max(x.relative[l], slope/b.width[l]), simd.Min(x.share[l], share)
		}
	}
}

//simd:kernel
func takeStepGo(b *batch, share float64) {
	for l := range simd.Width {
		if b.live[l] != 0 {
			b.score.advance(share, l)
			for j := range b.strands {
				b.strands[j].track.advance(share, l)
			}
		}
	}
}

func (t *track) advance(share float64, l int) {
	for s := range stages {
		t[now].slope[s][l] += share * t[step].slope[s][l]
		t[now].value[s][l] += share * t[step].value[s][l]
	}
}

// moveLoneRatesGo follows takeStep. Above the cost tail, a positive rate stays positive.
//
//simd:kernel
func moveLoneRatesGo(b *batch, lone *strand, share, tail float64) {
	n := len(b.strands)
	for s := range stages {
		at, totals := &lone.locals[s], b.totals[s*(n+1):]
		for l := range simd.Width {
			moved := b.score[step].value[s][l]
			total := totals[n][l] + totals[n-1][l]*moved
			for g := range n - 1 {
				total += totals[g][l] * b.strands[g].track[step].value[s][l]
			}
			scoreSlope := b.score[now].slope[s][l] + (1-share)*b.score[step].slope[s][l]
			margin := at.byScore[l]*moved + at.byCost[l]*lone.track[step].value[s][l]
			target := at.active[l]*total - scoreSlope*at.weight[l] + at.pull[l]*margin + at.hold(b.total[s][l], l)
			rate := b.loneRate[s][l]
			change := share * (target - rate)
			if lone.track[now].value[s][l] > tail && rate > 0 {
				change /= simd.Max(1-change/rate, 1)
			}
			if b.live[l] != 0 {
				b.loneRate[s][l] = rate + change
			}
		}
	}
}
