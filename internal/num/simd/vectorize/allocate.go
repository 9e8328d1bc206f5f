package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
)

// allocate names the registers that are used most densely first, and spills those left over.
func (p *program) allocate() {
	for _, loop := range p.loops {
		for _, r := range p.registers {
			if r.first < 2*loop[0] && r.last >= 2*loop[0] {
				r.last = max(r.last, 2*loop[1])
			}
		}
	}
	density := func(r *register) float64 { return r.weight / float64(1+r.last-r.first) }
	slices.SortStableFunc(p.registers, func(a, b *register) int { return cmp.Compare(density(b), density(a)) })
	holders := map[string][]*register{}
	for _, r := range p.registers {
		overlaps := func(other *register) bool { return other.first <= r.last && r.first <= other.last }
		if i := slices.IndexFunc(r.class.names, func(name string) bool { return !slices.ContainsFunc(holders[name], overlaps) }); i >= 0 {
			r.name = r.class.names[i]
			holders[r.name] = append(holders[r.name], r)
		} else {
			r.slot = p.reserve(r.class.bytes)
		}
	}
}

func (p *program) write(w io.Writer, name string, argumentBytes int64) {
	p.allocate()
	fmt.Fprintf(w, "\nTEXT ·%s(SB), 0, $%d-%d\n", name, p.frame, argumentBytes)
	for _, in := range p.instructions {
		if strings.HasSuffix(in.opcode, ":") {
			fmt.Fprintln(w, in.opcode)
		} else {
			p.writeInstruction(w, in)
		}
	}
	fmt.Fprint(w, "\tVZEROUPPER\n\tRET\n")
}

// writeInstruction passes spilled operands through scratch registers.
func (p *program) writeInstruction(w io.Writer, in instruction) {
	line := func(opcode string, operands ...string) {
		fmt.Fprintf(w, "\t%s %s\n", opcode, strings.Join(operands, ", "))
	}
	borrowed, taken := map[*register]string{}, map[*class]int{}
	var texts []string
	var result *register
	for i, o := range in.operands {
		r := registerOf(o)
		if r == nil {
			texts = append(texts, o.(string))
			continue
		}
		name, last := cmp.Or(r.name, borrowed[r]), i == len(in.operands)-1
		switch {
		case name == "" && last && in.effect == writes:
			name = r.class.scratch[0]
		case name == "":
			name = r.class.scratch[taken[r.class]]
			borrowed[r] = name
			taken[r.class]++
			line(r.class.move, onStack(r.slot), name)
		}
		if r.name == "" && last && in.effect != reads {
			result, borrowed[r] = r, name
		}
		texts = append(texts, p.spell(o, name))
	}
	if !strings.Contains(in.opcode, "MOV") || texts[0] != texts[1] {
		line(in.opcode, texts...)
	}
	if result != nil {
		line(result.class.move, borrowed[result], onStack(result.slot))
	}
}

func (p *program) spell(o operand, register string) string {
	switch o := o.(type) {
	case narrow:
		return o.letter + register[1:]
	case memory:
		text := fmt.Sprintf("%d(%s)", o.offset, register)
		if o.lanes && p.target == avx2 {
			text += "(" + laneRegister + "*1)"
		}
		return text
	}
	return register
}
