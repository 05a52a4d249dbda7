// Package memo lets the parts of one process share what is costly to build and never changes, such as a compiled file.
package memo

import (
	"runtime"
	"sync"
	"weak"
)

// Cache finds a value for as long as something else holds it. It keeps none alive itself, so it needs no limit.
type Cache[K comparable, V any] struct {
	values sync.Map // a weak.Pointer[V] for each K
}

// Get calls build if the key has no value. It keeps no result that is nil or has an error.
func (c *Cache[K, V]) Get(key K, build func() (*V, error)) (*V, error) {
	if known, ok := c.values.Load(key); ok {
		if value := known.(weak.Pointer[V]).Value(); value != nil {
			return value, nil
		}
	}
	value, err := build()
	if value == nil || err != nil {
		return value, err
	}
	pointer := weak.Make(value)
	c.values.Store(key, pointer)
	runtime.AddCleanup(value, func(key K) { c.values.CompareAndDelete(key, pointer) }, key)
	return value, nil
}
