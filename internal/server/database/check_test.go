package database

import "testing"

func TestOnlyNamedStandbysCount(t *testing.T) {
	t.Parallel()
	for setting, want := range map[string][2]int{
		"standby": {1, 1}, "STANDBY, absent": {1, 1}, "absent": {0, 1}, "stand": {0, 1}, "*": {3, 1}, `"db-2"`: {1, 1},
		`FIRST 2 (standby, absent)`: {1, 2}, `any 2("db-2",standby)`: {2, 2}, "4 (*)": {3, 4},
	} {
		if present, needed := countStandbys(setting, "standby\ndb-2\nwalreceiver\n"); [2]int{present, needed} != want {
			t.Errorf("%s: %d of %d, want %v", setting, present, needed, want)
		}
	}
}
