package main

import (
	"go/ast"
	"go/types"
	"slices"
)

// A value is a *register (floats or a mask), an integer, a memory (a pointer), a
// slice, a lane, or a []place (an array in registers).
type value any

// integer is a constant, plus a register unless that is nil.
type integer struct {
	plus     *register
	constant int64
}

// slice has its length in an operand, or nil once it has been cut.
type slice struct {
	first  memory
	length operand
}

// lane is the index of the loop over lanes.
type lane struct{}

// A place is a memory, a variable, a fixed, or a []place.
type place any

// variable may be assigned to. It remembers the scope that declared it.
type variable struct {
	*register
	scope int
}

type fixed struct{ value value }

// assigns reports whether a function changes a variable after declaring it.
func assigns(info *types.Info, function ast.Node, object types.Object) bool {
	for node := range ast.Preorder(function) {
		var targets []ast.Expr
		switch s := node.(type) {
		case *ast.AssignStmt:
			targets = s.Lhs
		case *ast.IncDecStmt:
			targets = []ast.Expr{s.X}
		}
		if slices.ContainsFunc(targets, func(e ast.Expr) bool { name, _ := e.(*ast.Ident); return info.Uses[name] == object }) {
			return true
		}
	}
	return false
}

func (c *compiler) declare(object types.Object, v value, function ast.Node) {
	if !assigns(c.info, function, object) {
		if c.isVariable(v) {
			v = c.copy(v)
		}
		c.places[object] = fixed{v}
		return
	}
	switch v := c.copy(v).(type) {
	case *register:
		c.places[object] = variable{v, c.scope}
	case integer:
		c.places[object] = variable{c.inRegister(v), c.scope}
	default:
		c.refuse(function, "a second assignment to "+object.Name())
	}
}

// isVariable reports whether a value is in a register that may change.
func (c *compiler) isVariable(v value) bool {
	r, _ := v.(*register)
	if n, ok := v.(integer); ok {
		r = n.plus
	}
	return r != nil && r.changes
}

func (c *compiler) copy(v value) value {
	switch v := v.(type) {
	case *register:
		return c.compute(v.class, v.class.move, v)
	case integer:
		if v.plus != nil {
			v.plus = c.compute(general, "MOVQ", v.plus)
		}
		return v
	}
	return v
}

func (c *compiler) zero(node ast.Node, t types.Type) place {
	if array, ok := t.Underlying().(*types.Array); ok {
		elements := make([]place, array.Len())
		for i := range elements {
			elements[i] = c.zero(node, array.Elem())
		}
		return elements
	}
	if !is(t, types.Float64) {
		c.refuse(node, "a zero "+t.String())
	}
	return variable{c.broadcast(0), c.scope}
}

func (c *compiler) objectOf(e ast.Expr) types.Object {
	if selector, ok := e.(*ast.SelectorExpr); ok {
		e = selector.Sel
	}
	name, _ := e.(*ast.Ident)
	return c.info.Uses[name]
}

func (c *compiler) locate(e ast.Expr) place {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		object := c.info.Uses[e]
		if found, ok := c.places[object]; ok {
			return found
		}
		if object != nil && object.Parent() == c.pkg.Scope() {
			return memory{base: c.compute(general, "LEAQ", "·"+e.Name+"(SB)")}
		}
	case *ast.StarExpr:
		return c.value(e.X)
	case *ast.SelectorExpr:
		if selection := c.info.Selections[e]; selection != nil {
			return c.field(e, selection)
		}
	case *ast.IndexExpr:
		return c.element(e)
	}
	c.refuse(e, "this expression")
	return nil
}

// contents returns what an expression holds or points to, and the type of that.
func (c *compiler) contents(e ast.Expr) (place, types.Type) {
	switch t := c.info.TypeOf(e).Underlying().(type) {
	case *types.Pointer:
		return c.value(e), t.Elem().Underlying()
	case *types.Slice:
		return c.value(e).(slice).first, t
	default:
		found := c.locate(e)
		if f, ok := found.(fixed); ok {
			found = f.value
		}
		return found, t
	}
}

func (c *compiler) field(e *ast.SelectorExpr, selection *types.Selection) memory {
	holder, t := c.contents(e.X)
	at, inMemory := holder.(memory)
	start := at.offset
	for _, index := range selection.Index() {
		structure, ok := t.Underlying().(*types.Struct)
		if !ok || !inMemory {
			c.refuse(e, "a local struct, or an embedded pointer")
		}
		c.sizeOf(e, structure)
		at.offset += sizes.Offsetsof(slices.Collect(structure.Fields()))[index]
		t = structure.Field(index).Type()
	}
	c.relyOn(selection, at.offset-start)
	return at
}

func (c *compiler) element(e *ast.IndexExpr) place {
	holder, t := c.contents(e.X)
	element := t.(interface{ Elem() types.Type }).Elem()
	if call, ok := e.Index.(*ast.CallExpr); ok && c.info.Types[call.Fun].IsType() {
		return c.gather(e, holder.(memory), c.value(call.Args[0]).(*register), c.sizeOf(e, element))
	}
	index, isInt := c.value(e.Index).(integer)
	at, inMemory := holder.(memory)
	switch {
	case !isInt && inMemory && is(element, types.Float64):
		at.lanes = true
		return at
	case isInt && inMemory:
		return c.advance(at, index, c.sizeOf(e, element))
	case !isInt || index.plus != nil:
		c.refuse(e, "this index")
	}
	return holder.([]place)[index.constant]
}

func (c *compiler) advance(at memory, index integer, size int64) memory {
	if at.offset += index.constant * size; index.plus != nil {
		moved := c.compute(general, "IMUL3Q", immediate(size), index.plus)
		c.emit(updates, "ADDQ", at.base, moved)
		at.base = moved
	}
	return at
}

// gather loads each lane's row two numbers at a time, and transposes them. That
// is quicker than the gather instructions.
func (c *compiler) gather(node ast.Node, table memory, index *register, rowBytes int64) (columns []place) {
	if c.enabled != nil || rowBytes%16 != 0 {
		c.refuse(node, "a fetch under a condition, or of an odd number of floats")
	}
	indices, half := c.reserve(32), narrow{c.either("X", "Y"), &register{class: c.vector}}
	c.emit(writes, c.either("VCVTTPD2DQY", "VCVTTPD2DQ"), index, half)
	c.emit(reads, "VMOVUPD", half, onStack(indices))
	pairs := make([][2]*register, rowBytes/16)
	for l := range c.vector.bytes / 8 {
		row := c.advance(table, integer{plus: c.compute(general, "MOVLQSX", onStack(indices+4*l))}, rowBytes)
		for i := range pairs {
			if into := &pairs[i][l%2]; l < 2 {
				*into = &register{class: c.vector}
				c.emit(writes, "VMOVUPD", row, narrow{"X", *into})
			} else {
				*into = c.compute(c.vector, c.either("VINSERTF128", "VINSERTF64X2"), immediate(l/2), row, *into)
			}
			row.offset += 16
		}
	}
	for _, pair := range pairs {
		columns = append(columns, fixed{c.compute(c.vector, "VUNPCKLPD", pair[1], pair[0])}, fixed{c.compute(c.vector, "VUNPCKHPD", pair[1], pair[0])})
	}
	return columns
}

func (c *compiler) load(e ast.Expr, from place) value {
	switch from := from.(type) {
	case fixed:
		return from.value
	case variable:
		if from.changes = true; from.class == general {
			return integer{plus: from.register}
		}
		return from.register
	case memory:
		switch t := c.info.TypeOf(e).Underlying().(type) {
		case *types.Pointer:
			return memory{base: c.compute(general, "MOVQ", from)}
		case *types.Slice:
			return slice{memory{base: c.compute(general, "MOVQ", from)}, memory{base: from.base, offset: from.offset + 8}}
		default:
			switch {
			case is(t, types.Int):
				return integer{plus: c.compute(general, "MOVQ", from)}
			case !is(t, types.Float64):
				c.refuse(e, "a copy of a "+t.String())
			case !from.lanes:
				return c.compute(c.vector, "VBROADCASTSD", from)
			}
			return c.compute(c.vector, "VMOVUPD", from)
		}
	}
	return from
}

func (c *compiler) store(node ast.Node, to place, v value) {
	switch to := to.(type) {
	case memory:
		if to.lanes && c.enabled != nil {
			v = c.blend(c.compute(c.vector, "VMOVUPD", to), v.(*register))
		}
		if to.lanes {
			c.emit(reads, "VMOVUPD", v, to)
			return
		}
	case variable:
		n, isInt := v.(integer)
		switch {
		case isInt && to.scope == c.scope && n.plus == to.register:
			c.emit(updates, "ADDQ", immediate(n.constant), to.register)
			return
		case isInt && to.scope == c.scope:
			c.emit(writes, "MOVQ", n.operand(c), to.register)
			return
		case !isInt && to.scope == c.scope:
			c.emit(writes, c.vector.move, v, to.register)
			return
		case !isInt && to.scope > 0:
			c.emit(writes, c.vector.move, c.blend(to.register, v.(*register)), to.register)
			return
		}
	}
	c.refuse(node, "an assignment that lanes would share")
}

// blend returns fresh in the enabled lanes, and old in the others.
func (c *compiler) blend(old, fresh *register) *register {
	if c.target == avx2 {
		return c.compute(c.vector, "VBLENDVPD", c.enabled, fresh, old)
	}
	return c.compute(c.vector, "VBLENDMPD", fresh, old, c.enabled)
}

func (c *compiler) length(e ast.Expr) integer {
	s, ok := c.value(e).(slice)
	if !ok || s.length == nil {
		c.refuse(e, "the length of this")
	}
	return integer{plus: c.compute(general, "MOVQ", s.length)}
}
