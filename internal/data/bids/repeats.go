package bids

import (
	"math"
	"slices"
)

// slot is an item in a quantity. It has no NaN, so that it can key a map.
type slot struct {
	item     int32
	quantity uint64
}

func (b *builder) slotOf(row int32) slot {
	return slot{b.itemRows[row].item, math.Float64bits(b.itemRows[row].quantity)}
}

// runs splits rows into runs of neighbours that are alike.
func runs(rows []int32, alike func(i, j int32) bool) (all [][]int32) {
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && alike(rows[0], rows[n]) {
			n++
		}
		all, rows = append(all, rows[:n:n]), rows[n:]
	}
	return all
}

func (b *builder) isCopy(i, j int32) bool {
	return b.rows[i].digest == b.rows[j].digest && b.sameSlot(i, j)
}

func (b *builder) hasRepeats(rows []int32) bool {
	for k := 1; k < len(rows); k++ {
		if b.sameSlot(rows[k-1], rows[k]) {
			return true
		}
	}
	return false
}

// withoutDuplicates needs bidders, and in a bid tab item names: without them
// two equal rows may be a tie, or two like items.
func (b *builder) withoutDuplicates(rows []int32) []int32 {
	kept := rows[:1]
	for _, i := range rows[1:] {
		if b.isCopy(kept[len(kept)-1], i) {
			b.dropRow(i, reasonDuplicate)
		} else {
			kept = append(kept, i)
		}
	}
	return kept
}

// settleRepeats decides whether rows that repeat an item in a bid are more of
// the work (once for each bridge, say), to be summed, or copies. It drops the
// copies, and sets b.sumsRepeats if what repeats then is to be summed. The
// stated totals decide first, and line numbers second. Otherwise repeats are
// work, except that all bidders price the same list, and that a bid is not
// made twice over.
func (b *builder) settleRepeats(rows []int32) []int32 {
	if b.sumsRepeats = false; b.itemRows == nil || !b.hasRepeats(rows) {
		return b.withoutDuplicates(rows)
	}
	bids := b.eachBid(rows)
	allowed, confirmed, refuted := b.repeatsByTotals(bids)
	if len(confirmed) == 0 && (b.first.has(lineRole) || refuted) {
		b.sumsRepeats = refuted && !b.first.has(lineRole)
		return b.withoutDuplicates(rows)
	}
	b.sumsRepeats = true
	fewest := map[slot]int{}
	for k, bid := range bids {
		if !confirmed[k] {
			bids[k] = b.withoutWholeCopies(b.withoutCopiesInOtherFiles(bid))
		}
		slots := runs(bids[k], b.sameSlot)
		for _, run := range slots {
			if key := b.slotOf(run[0]); fewest[key] == 0 || len(run) < fewest[key] {
				fewest[key] = len(run)
			}
		}
		if len(confirmed) == 0 && !slices.ContainsFunc(slots, func(run []int32) bool { return len(run) == 1 }) {
			b.sumsRepeats = false // two whole bids, at different prices
		}
	}
	var kept []int32
	for _, bid := range bids {
		for _, run := range runs(bid, b.sameSlot) {
			key := b.slotOf(run[0])
			kept = append(kept, b.withoutExcess(run, max(fewest[key], allowed[key]))...)
		}
	}
	if b.sumsRepeats && b.hasRepeats(kept) {
		b.repaired.repeats++
	}
	return kept
}

// repeatsByTotals finds the bids whose stated total counts every repeat, and how
// often those have each item. refuted says that some total counts equal rows once.
func (b *builder) repeatsByTotals(bids [][]int32) (allowed map[slot]int, confirmed map[int]bool, refuted bool) {
	allowed, confirmed = map[slot]int{}, map[int]bool{}
	for k, bid := range bids {
		stated := b.statedTotals(bid)
		if len(stated) == 0 || !b.hasRepeats(bid) || b.totalsRepeat {
			continue
		}
		if !b.agrees(b.sumWhere(bid, nil), stated) {
			refuted = refuted || b.agrees(b.sumWhere(slices.CompactFunc(slices.Clone(bid), b.isCopy), nil), stated)
			continue
		}
		confirmed[k] = true
		for _, run := range runs(bid, b.sameSlot) {
			allowed[b.slotOf(run[0])] = max(allowed[b.slotOf(run[0])], len(run))
		}
	}
	return allowed, confirmed, refuted
}

// withoutCopiesInOtherFiles deals with downloads that overlap.
func (b *builder) withoutCopiesInOtherFiles(bid []int32) (kept []int32) {
	for _, copies := range runs(bid, b.isCopy) {
		file := b.rows[copies[0]].file // the first, since equal rows are in the order of reading
		kept = append(kept, b.without(copies, reasonDuplicate, func(i int32) bool { return b.rows[i].file != file })...)
	}
	for k := 1; k < len(kept); k++ {
		if b.sameSlot(kept[k-1], kept[k]) && b.rows[kept[k-1]].file != b.rows[kept[k]].file {
			b.sumsRepeats = false
		}
	}
	return kept
}

// withoutWholeCopies keeps one copy of a bid that was pasted several times.
func (b *builder) withoutWholeCopies(bid []int32) (kept []int32) {
	all, times := runs(bid, b.isCopy), 0
	for _, copies := range all {
		for rest := len(copies); rest > 0; {
			times, rest = rest, times%rest // Euclid
		}
	}
	for _, copies := range all {
		kept = append(kept, copies[:len(copies)/times]...)
		for _, i := range copies[len(copies)/times:] {
			b.dropRow(i, reasonDuplicate)
		}
	}
	return kept
}

// withoutExcess drops copies of an item that a bid has more often than its rivals do.
func (b *builder) withoutExcess(run []int32, most int) []int32 {
	excess, last := len(run)-most, int32(absent)
	if excess <= 0 {
		return run
	}
	b.warnAt("repeat_in_one_bid", "Items that a bid has more often than its rivals do, and whose copies were not "+
		"summed", &b.rows[run[0]])
	run = b.without(run, reasonDuplicate, func(i int32) bool {
		isExcess := excess > 0 && last != absent && b.isCopy(last, i)
		if last = i; isExcess {
			excess--
		}
		return isExcess
	})
	b.sumsRepeats = b.sumsRepeats && excess == 0
	return run
}
