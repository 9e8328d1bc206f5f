package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"math"
)

// compiler turns a kernel into a program.
type compiler struct {
	*source
	program
	places map[types.Object]place
	// scope counts the loops over lanes and the conditions on lanes around the
	// current statement, and enabled is the mask of those conditions, if any.
	scope   int
	enabled *register
}

// kernel returns the size of the arguments.
func (c *compiler) kernel(function *ast.FuncDecl) (offset int64) {
	c.places = map[types.Object]place{}
	for parameter := range c.signature(function).Params().Variables() {
		argument := func(part string, at int64) string {
			return fmt.Sprintf("%s%s+%d(FP)", parameter.Name(), part, offset+at)
		}
		var v value
		switch t := parameter.Type().Underlying().(type) {
		case *types.Slice:
			v = slice{memory{base: c.compute(general, "MOVQ", argument("_base", 0))}, argument("_len", 8)}
		case *types.Pointer:
			v = memory{base: c.compute(general, "MOVQ", argument("", 0))}
		default:
			if is(t, types.Float64) {
				v = c.compute(c.vector, "VBROADCASTSD", argument("", 0))
			} else if is(t, types.Int) {
				v = integer{plus: c.compute(general, "MOVQ", argument("", 0))}
			} else {
				c.refuse(function, "a parameter of type "+t.String())
			}
		}
		c.declare(parameter, v, function.Body)
		offset += sizes.Sizeof(parameter.Type())
	}
	c.statement(function.Body)
	return offset
}

func (c *compiler) statement(s ast.Stmt) {
	switch s := s.(type) {
	case nil:
	case *ast.BlockStmt:
		for _, inner := range s.List {
			c.statement(inner)
		}
	case *ast.DeclStmt:
		c.declaration(s.Decl.(*ast.GenDecl))
	case *ast.AssignStmt:
		c.assignment(s)
	case *ast.IncDecStmt:
		target := c.locate(s.X)
		var one value = integer{constant: 1}
		if is(c.info.TypeOf(s.X), types.Float64) {
			one = c.broadcast(math.Float64bits(1))
		}
		c.store(s, target, c.arithmetic(s, s.Tok-token.INC+token.ADD, c.load(s.X, target), one))
	case *ast.ExprStmt:
		c.values(s.X)
	case *ast.IfStmt:
		c.conditional(s)
	case *ast.ForStmt:
		c.repeat(s)
	case *ast.RangeStmt:
		c.count(s)
	default:
		c.refuse(s, "this statement")
	}
}

func (c *compiler) declaration(d *ast.GenDecl) {
	if d.Tok == token.CONST {
		return
	}
	for _, spec := range d.Specs {
		variables, ok := spec.(*ast.ValueSpec)
		if !ok || len(variables.Values) > 0 {
			c.refuse(spec, "this declaration")
		}
		for _, name := range variables.Names {
			c.places[c.info.Defs[name]] = c.zero(name, c.info.Defs[name].Type())
		}
	}
}

func (c *compiler) assignment(s *ast.AssignStmt) {
	if s.Tok != token.ASSIGN && s.Tok != token.DEFINE {
		target := c.locate(s.Lhs[0])
		c.store(s, target, c.arithmetic(s, s.Tok-token.ADD_ASSIGN+token.ADD, c.load(s.Lhs[0], target), c.value(s.Rhs[0])))
		return
	}
	var values []value
	for _, e := range s.Rhs {
		values = append(values, c.values(e)...)
	}
	for i := range values {
		// An earlier target may be a later source.
		if i > 0 && c.isVariable(values[i]) {
			values[i] = c.copy(values[i])
		}
	}
	for i, target := range s.Lhs {
		name, _ := target.(*ast.Ident)
		switch {
		case name != nil && name.Name == "_":
		case c.info.Defs[name] != nil:
			c.declare(c.info.Defs[name], values[i], c.functionAround(s))
		default:
			c.store(target, c.locate(target), values[i])
		}
	}
}

func (c *compiler) functionAround(node ast.Node) ast.Node {
	for _, function := range c.functions {
		if function.Pos() <= node.Pos() && node.End() <= function.End() {
			return function
		}
	}
	panic("a statement outside any function")
}

// onLanes reports whether a condition may differ between lanes.
func (c *compiler) onLanes(condition ast.Expr) bool {
	switch e := ast.Unparen(condition).(type) {
	case *ast.Ident:
		return true
	case *ast.UnaryExpr:
		return c.onLanes(e.X)
	case *ast.BinaryExpr:
		return !is(c.info.TypeOf(e.X), types.Int)
	}
	return false
}

// jumps holds the jump for when a comparison fails, and for when it holds.
var jumps = map[token.Token][2]string{
	token.LSS: {"JGE", "JLT"}, token.LEQ: {"JGT", "JLE"}, token.GTR: {"JLE", "JGT"}, token.GEQ: {"JLT", "JGE"}, token.EQL: {"JNE", "JEQ"}, token.NEQ: {"JEQ", "JNE"},
}

const unless, when = 0, 1

// jump tests a comparison of ints, or a bool in memory.
func (c *compiler) jump(sense int, condition ast.Expr, label string) {
	if e, ok := condition.(*ast.BinaryExpr); ok {
		c.emit(reads, "CMPQ", c.inRegister(c.value(e.X).(integer)), c.value(e.Y).(integer).operand(c))
		c.emit(reads, jumps[e.Op][sense], label)
		return
	}
	flag, ok := c.locate(condition).(memory)
	if !ok {
		c.refuse(condition, "this condition")
	}
	c.emit(reads, "CMPB", flag, "$0")
	c.emit(reads, jumps[token.NEQ][sense], label)
}

func (c *compiler) jumpIfNone(mask *register, label string) {
	c.emit(reads, c.either("VTESTPD", "KORTESTB"), mask, mask)
	c.emit(reads, "JEQ", label)
}

func (c *compiler) conditional(s *ast.IfStmt) {
	c.statement(s.Init)
	if !c.onLanes(s.Cond) {
		otherwise, end := c.label(), c.label()
		c.jump(unless, s.Cond, otherwise)
		c.statement(s.Body)
		if s.Else != nil {
			c.emit(reads, "JMP", end)
		}
		c.mark(otherwise)
		if s.Else != nil {
			c.statement(s.Else)
			c.mark(end)
		}
		return
	}
	condition := c.value(s.Cond).(*register)
	c.masked(c.narrowed(condition), s.Body)
	if s.Else != nil {
		c.masked(c.narrowed(c.not(condition)), s.Else)
	}
}

func (c *compiler) narrowed(condition *register) *register {
	if c.enabled == nil {
		return condition
	}
	return c.compute(c.mask, c.either("VANDPD", "KANDB"), c.enabled, condition)
}

// masked compiles a statement that acts on some lanes. If it holds a `for` with a condition, it is skipped when none is left.
func (c *compiler) masked(mask *register, body ast.Stmt) {
	if holds[*ast.ForStmt](body) {
		end := c.label()
		c.jumpIfNone(mask, end)
		defer c.mark(end)
	}
	outer := c.enabled
	c.enabled, c.scope = mask, c.scope+1
	c.statement(body)
	c.enabled, c.scope = outer, c.scope-1
}

func holds[Statement ast.Stmt](body ast.Node) bool {
	for node := range ast.Preorder(body) {
		if _, found := node.(Statement); found {
			return true
		}
	}
	return false
}

func (c *compiler) repeat(s *ast.ForStmt) {
	c.statement(s.Init)
	done := c.label()
	defer c.mark(done)
	if !c.onLanes(s.Cond) {
		c.jump(unless, s.Cond, done)
		c.loop(func(again string) {
			c.statement(s.Body)
			c.statement(s.Post)
			c.jump(when, s.Cond, again)
		})
		return
	}
	c.loop(func(again string) {
		// A lane that has left the loop changes no more, so its condition stays false.
		going := c.narrowed(c.value(s.Cond).(*register))
		c.jumpIfNone(going, done)
		c.masked(going, &ast.BlockStmt{List: []ast.Stmt{s.Body, cmp.Or[ast.Stmt](s.Post, &ast.BlockStmt{})}})
		c.emit(reads, "JMP", again)
	})
}

// count compiles a range over an int or over the indices of a slice.
func (c *compiler) count(s *ast.RangeStmt) {
	key, _ := s.Key.(*ast.Ident)
	if s.Value != nil || key == nil {
		c.refuse(s, "a range that does not give an index alone")
	}
	index := c.info.Defs[key]
	if c.objectOf(s.X) == c.simd.Scope().Lookup("Width") {
		c.places[index] = fixed{lane{}}
		c.overLanes(s.Body)
		return
	}
	limit, isInt := c.value(s.X).(integer)
	if !isInt {
		limit = c.length(s.X)
	}
	if limit.plus == nil && !holds[*ast.RangeStmt](s.Body) && !holds[*ast.IfStmt](s.Body) {
		for i := range limit.constant {
			c.places[index] = fixed{integer{constant: i}}
			c.statement(s.Body)
		}
		return
	}
	end, i := c.inRegister(c.copy(limit).(integer)), c.compute(general, "MOVQ", "$0")
	c.places[index] = fixed{integer{plus: i}}
	done := c.label()
	c.emit(reads, "CMPQ", i, end)
	c.emit(reads, "JGE", done)
	c.loop(func(again string) {
		c.statement(s.Body)
		c.emit(updates, "INCQ", i)
		c.emit(reads, "CMPQ", i, end)
		c.emit(reads, "JLT", again)
	})
	c.mark(done)
}

func (c *compiler) overLanes(body *ast.BlockStmt) {
	if c.scope++; c.scope > 1 {
		c.refuse(body, "a loop over lanes inside another")
	}
	if c.target == avx2 {
		c.emit(reads, "MOVQ", "$0", laneRegister)
		c.loop(func(again string) {
			c.statement(body)
			c.emit(reads, "XORQ", "$32", laneRegister)
			c.emit(reads, "JNE", again)
		})
	} else {
		c.statement(body)
	}
	c.scope--
}

// inline compiles a call, and returns its results.
func (c *compiler) inline(function *ast.FuncDecl, arguments []value) (results []value) {
	signature := c.signature(function)
	if receiver := signature.Recv(); receiver != nil {
		c.declare(receiver, arguments[0], function)
		arguments = arguments[1:]
	}
	for i, argument := range arguments {
		c.declare(signature.Params().At(i), argument, function)
	}
	for result := range signature.Results().Variables() {
		if assigns(c.info, function, result) {
			c.places[result] = c.zero(function, result.Type())
		}
	}
	for i, s := range function.Body.List {
		if last, ok := s.(*ast.ReturnStmt); ok && i == len(function.Body.List)-1 {
			for _, e := range last.Results {
				results = append(results, c.values(e)...)
			}
		} else {
			c.statement(s)
		}
	}
	return results
}
