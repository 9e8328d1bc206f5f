package maths

// pair is a value for efficiency and one for risk tolerance.
type pair [2]float64

// square is a symmetric matrix over pairs: its first entry, the shared one, and the last.
type square [3]float64

func (p pair) dot(q pair) float64 { return p[0]*q[0] + p[1]*q[1] }

func (p pair) plus(factor float64, q pair) pair { return pair{p[0] + factor*q[0], p[1] + factor*q[1]} }

func (p pair) outer() square { return square{p[0] * p[0], p[0] * p[1], p[1] * p[1]} }

func (s square) times(p pair) pair { return pair{s[0]*p[0] + s[1]*p[1], s[1]*p[0] + s[2]*p[1]} }

func (s square) plus(factor float64, t square) square {
	return square{s[0] + factor*t[0], s[1] + factor*t[1], s[2] + factor*t[2]}
}

// trace is that of the product of s and t.
func (s square) trace(t square) float64 { return s[0]*t[0] + 2*s[1]*t[1] + s[2]*t[2] }

func (s square) determinant() float64 { return max(0, s[0]*s[2]-s[1]*s[1]) }

// damped returns (I + s·t)⁻¹·s, which is symmetric, and the determinant of I + s·t.
func (s square) damped(t square) (square, float64) {
	own := s.determinant()
	whole := 1 + s.trace(t) + own*t.determinant()
	inverse := 1 / whole
	return square{inverse * (s[0] + own*t[2]), inverse * (s[1] - own*t[1]), inverse * (s[2] + own*t[0])}, whole
}
