package main

import (
	"go/ast"
	"go/token"
)

// operand returns an immediate or a register.
func (n integer) operand(c *compiler) operand {
	if n.plus == nil {
		return immediate(n.constant)
	}
	return c.inRegister(n)
}

func (c *compiler) inRegister(n integer) *register {
	switch {
	case n.plus == nil:
		return c.compute(general, "MOVQ", immediate(n.constant))
	case n.constant != 0:
		return c.compute(general, "LEAQ", memory{base: n.plus, offset: n.constant})
	}
	return n.plus
}

func (c *compiler) integerArithmetic(node ast.Node, op token.Token, a, b integer) integer {
	if a.plus == nil && op != token.SUB {
		a, b = b, a
	}
	switch {
	case op == token.ADD && b.plus == nil:
		return integer{a.plus, a.constant + b.constant}
	case op == token.SUB && b.plus == nil:
		return integer{a.plus, a.constant - b.constant}
	case op == token.MUL && a.plus == nil:
		return integer{constant: a.constant * b.constant}
	case op == token.MUL && b.plus == nil:
		return integer{c.compute(general, "IMUL3Q", immediate(b.constant), a.plus), a.constant * b.constant}
	}
	opcode := map[token.Token]string{token.ADD: "ADDQ", token.SUB: "SUBQ", token.MUL: "IMULQ"}[op]
	if opcode == "" {
		c.refuse(node, "this operation on ints")
	}
	result := c.compute(general, "MOVQ", a.operand(c))
	c.emit(updates, opcode, c.inRegister(b), result)
	return integer{plus: result}
}
