package mc

// MaxParts returns the most parts into which a valid configuration's run can be split, which is its number of batches.
// A run whose paths depend on each other, as under deformation, has that many only if Batches is set.
func (c Config) MaxParts() int { return c.plan(false).batches }
