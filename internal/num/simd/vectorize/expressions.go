package main

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
)

const signBit = 1 << 63

var (
	floatOpcodes = map[token.Token]string{token.ADD: "VADDPD", token.SUB: "VSUBPD", token.MUL: "VMULPD", token.QUO: "VDIVPD"}
	// predicates are false for NaN, except that it is unequal to everything.
	predicates = map[token.Token]int{token.EQL: 0x00, token.NEQ: 0x04, token.LSS: 0x11, token.LEQ: 0x12, token.GEQ: 0x1d, token.GTR: 0x1e}
)

func (c *compiler) broadcast(bits uint64) *register {
	return c.compute(c.vector, "VBROADCASTSD", c.constants.address(bits))
}

func (c *compiler) not(mask *register) *register {
	if c.target == avx2 {
		return c.compute(c.mask, "VXORPD", c.broadcast(math.MaxUint64), mask)
	}
	return c.compute(c.mask, "KNOTB", mask)
}

// values is value for an expression that may be a call with any number of results.
func (c *compiler) values(e ast.Expr) []value {
	if call, ok := ast.Unparen(e).(*ast.CallExpr); ok && c.info.Types[e].Value == nil {
		return c.call(call)
	}
	return []value{c.value(e)}
}

func (c *compiler) value(e ast.Expr) value {
	if known := c.info.Types[e]; known.Value != nil {
		if is(known.Type, types.Int) {
			n, _ := constant.Int64Val(constant.ToInt(known.Value))
			return integer{constant: n}
		}
		x, _ := constant.Float64Val(constant.ToFloat(known.Value))
		return c.broadcast(math.Float64bits(x))
	}
	switch e := e.(type) {
	case *ast.ParenExpr:
		return c.value(e.X)
	case *ast.CallExpr:
		return c.call(e)[0]
	case *ast.BinaryExpr:
		return c.arithmetic(e, e.Op, c.value(e.X), c.value(e.Y))
	case *ast.UnaryExpr:
		return c.unary(e)
	case *ast.SliceExpr:
		holder, t := c.contents(e.X)
		if e.High != nil || e.Low == nil {
			c.refuse(e, "a slice other than x[i:]")
		}
		size := c.sizeOf(e, t.(interface{ Elem() types.Type }).Elem())
		return slice{first: c.advance(holder.(memory), c.value(e.Low).(integer), size)}
	}
	return c.load(e, c.locate(e))
}

func (c *compiler) unary(e *ast.UnaryExpr) value {
	switch {
	case e.Op == token.AND:
		at := c.locate(e.X)
		if found, inMemory := at.(memory); inMemory && !found.lanes {
			return at
		} else if _, fetched := at.([]place); fetched {
			return at
		}
	case e.Op == token.NOT:
		return c.not(c.value(e.X).(*register))
	case e.Op == token.SUB && is(c.info.TypeOf(e), types.Float64):
		return c.compute(c.vector, "VXORPD", c.broadcast(signBit), c.value(e.X))
	}
	c.refuse(e, "this operation")
	return nil
}

func (c *compiler) arithmetic(node ast.Node, op token.Token, a, b value) value {
	if n, ok := a.(integer); ok {
		return c.integerArithmetic(node, op, n, b.(integer))
	}
	predicate, compares := predicates[op]
	switch {
	case compares:
		return c.compute(c.mask, "VCMPPD", immediate(predicate), b, a)
	case op == token.LAND:
		return c.compute(c.mask, c.either("VANDPD", "KANDB"), b, a)
	case op == token.LOR:
		return c.compute(c.mask, c.either("VORPD", "KORB"), b, a)
	case floatOpcodes[op] == "":
		c.refuse(node, "this operation")
	}
	return c.compute(c.vector, floatOpcodes[op], b, a)
}

func (c *compiler) call(e *ast.CallExpr) []value {
	callee := c.objectOf(e.Fun)
	if callee == types.Universe.Lookup("len") {
		return []value{c.length(e.Args[0])}
	}
	function, ok := callee.(*types.Func)
	if !ok {
		c.refuse(e, "this call")
	}
	var arguments []value
	if function.Signature().Recv() != nil {
		receiver, _ := c.contents(e.Fun.(*ast.SelectorExpr).X)
		arguments = append(arguments, receiver)
	}
	for _, argument := range e.Args {
		arguments = append(arguments, c.values(argument)...)
	}
	if result := c.intrinsic(function.FullName(), arguments); result != nil {
		return []value{result}
	}
	if c.functions[function] == nil {
		c.refuse(e, "a call to "+function.FullName())
	}
	return c.inline(c.functions[function], arguments)
}

// intrinsic compiles a function that is one instruction, and returns nil for any other.
func (c *compiler) intrinsic(name string, x []value) *register {
	switch name {
	case "math.Abs":
		return c.compute(c.vector, "VANDPD", c.broadcast(signBit-1), x[0])
	case "math.Sqrt":
		return c.compute(c.vector, "VSQRTPD", x[0])
	case "math.Floor":
		return c.compute(c.vector, c.either("VROUNDPD", "VRNDSCALEPD"), "$9", x[0])
	case simdPath + ".Max":
		return c.compute(c.vector, "VMAXPD", x[1], x[0])
	case simdPath + ".Min":
		return c.compute(c.vector, "VMINPD", x[1], x[0])
	case simdPath + ".exponentFrom":
		return c.compute(c.vector, "VPSLLQ", "$52", x[0])
	}
	return nil
}
