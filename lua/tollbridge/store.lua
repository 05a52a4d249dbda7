---@meta tollbridge.store

---@alias tollbridge.store.Value string|number|boolean|table<string|number|boolean, tollbridge.store.Value>

local store = {}

---Reads a value, or gives nil.
---@param key string
---@return tollbridge.store.Value|nil
function store.get(key) end

---Writes a value of up to 64 KiB. Nil deletes it.
---@param key string
---@param value tollbridge.store.Value|nil
---@param ttl? number Seconds. Without it the value never expires.
function store.set(key, value, ttl) end

---Writes a value only if the key has none.
---@param key string
---@param value tollbridge.store.Value
---@param ttl? number
---@return boolean added
function store.add(key, value, ttl) end

---Removes a value.
---@param key string
function store.delete(key) end

---Replaces a value by what fn makes of it, atomically. fn may run twice, and may not reach outside.
---@param key string
---@param fn fun(old: tollbridge.store.Value|nil): tollbridge.store.Value|nil
---@param ttl? number
---@return tollbridge.store.Value|nil new
function store.update(key, fn, ttl) end

return store
