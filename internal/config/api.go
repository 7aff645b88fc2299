package config

// A Role is what a caller of the admin routes may do. Each includes those before it.
type Role int

// The roles.
const (
	Read      Role = iota + 1 // look up, explain, and see status
	Provision                 // change and export subscribers
	Operate                   // reload, drain and trace
)

var roleNames = [...]string{Read: "read", Provision: "provision", Operate: "operate"}

func (r Role) String() string { return roleNames[r] }
