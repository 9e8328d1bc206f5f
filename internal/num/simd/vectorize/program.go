package main

import (
	"fmt"
	"io"
	"slices"
)

// class is a kind of machine register.
type class struct {
	// names are free for allocation. scratch holds spilled values for one instruction.
	names, scratch []string
	move           string
	bytes          int
}

func numbered(prefix string, from, to int) (names []string) {
	for i := from; i < to; i++ {
		names = append(names, fmt.Sprint(prefix, i))
	}
	return names
}

// laneRegister holds the offset of the half of the lanes that AVX2 is working on.
const laneRegister = "R14"

var (
	general = &class{append([]string{"BX", "CX", "SI", "DI"}, numbered("R", 8, 14)...), []string{"AX", "DX"}, "MOVQ", 8}
	ymm     = &class{numbered("Y", 0, 13), numbered("Y", 13, 16), "VMOVUPD", 32}
	avx2    = &target{"AVX2", ymm, ymm}
	avx512  = &target{
		"AVX512", &class{numbered("Z", 0, 29), numbered("Z", 29, 32), "VMOVUPD", 64}, &class{numbered("K", 1, 6), numbered("K", 6, 8), "KMOVB", 8},
	}
	targets = []*target{avx512, avx2}
)

type target struct {
	name         string
	vector, mask *class
}

func (t *target) either(forAVX2, forAVX512 string) string {
	if t == avx2 {
		return forAVX2
	}
	return forAVX512
}

// register is virtual until allocate names it, or gives it a slot on the stack.
type register struct {
	class *class
	// It is live from first to last, counted in halves of instructions: reads, then writes.
	first, last int
	weight      float64
	name        string
	slot        int
	// changes marks a variable's register.
	changes bool
}

// An operand is a *register, a narrow, a memory, or a string in the assembler's syntax.
type operand any

// narrow is the low part of a vector register, under the letter X or Y.
type narrow struct {
	letter string
	of     *register
}

type memory struct {
	base   *register
	offset int64
	// lanes marks a whole simd.Lanes, not one number for all lanes.
	lanes bool
}

// effect says what an instruction does to its last operand.
type effect int

const (
	reads effect = iota
	writes
	updates
)

type instruction struct {
	opcode   string
	operands []operand
	effect   effect
}

func registerOf(o operand) *register {
	switch o := o.(type) {
	case *register:
		return o
	case narrow:
		return o.of
	case memory:
		return o.base
	}
	return nil
}

// program is one kernel's instructions for one target.
type program struct {
	*target
	constants    *constantPool
	instructions []instruction
	registers    []*register
	// loops holds the first and last instruction of each, inner ones first.
	loops         [][2]int
	depth, labels int
	frame         int
}

func (p *program) emit(e effect, opcode string, operands ...operand) {
	for i, o := range operands {
		if r := registerOf(o); r != nil {
			at := 2 * len(p.instructions)
			if i == len(operands)-1 && e != reads {
				at++
			}
			if r.weight == 0 {
				r.first = at
				p.registers = append(p.registers, r)
			}
			r.last, r.weight = max(r.last, at), r.weight+float64(int(1)<<(2*p.depth))
		}
	}
	p.instructions = append(p.instructions, instruction{opcode, operands, e})
}

// compute emits an instruction that writes a new register.
func (p *program) compute(c *class, opcode string, operands ...operand) *register {
	r := &register{class: c}
	p.emit(writes, opcode, append(operands, r)...)
	return r
}

func (p *program) label() string {
	p.labels++
	return fmt.Sprint("L", p.labels)
}

func (p *program) mark(label string) { p.emit(reads, label+":") }

// loop repeats body, which must end by jumping to again, or falling through when it is done.
func (p *program) loop(body func(again string)) {
	again, first := p.label(), len(p.instructions)
	p.depth++
	p.mark(again)
	body(again)
	p.depth--
	p.loops = append(p.loops, [2]int{first, len(p.instructions)})
}

func (p *program) reserve(bytes int) (offset int) {
	p.frame += bytes
	return p.frame - bytes
}

func immediate[T int | int64](n T) string { return fmt.Sprint("$", n) }

func onStack(offset int) string { return fmt.Sprintf("%d(SP)", offset) }

// constantPool holds the bits of all kernels' constants.
type constantPool []uint64

func (c *constantPool) address(bits uint64) string {
	if !slices.Contains(*c, bits) {
		*c = append(*c, bits)
	}
	return fmt.Sprintf("constants<>+%d(SB)", 8*slices.Index(*c, bits))
}

func (c *constantPool) write(w io.Writer) {
	fmt.Fprintln(w)
	for i, bits := range *c {
		fmt.Fprintf(w, "DATA constants<>+%d(SB)/8, $%#016x\n", 8*i, bits)
	}
	fmt.Fprintf(w, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 8*len(*c))
}
