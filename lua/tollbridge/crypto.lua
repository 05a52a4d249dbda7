---@meta tollbridge.crypto

local crypto = {}

---The MD5 hash, as bytes.
---@param text string
---@return string
function crypto.md5(text) end

---The SHA-1 hash, as bytes.
---@param text string
---@return string
function crypto.sha1(text) end

---The SHA-256 hash, as bytes.
---@param text string
---@return string
function crypto.sha256(text) end

---The SHA-512 hash, as bytes.
---@param text string
---@return string
function crypto.sha512(text) end

---The HMAC, as bytes.
---@param name "md5"|"sha1"|"sha256"|"sha512"
---@param key string
---@param text string
---@return string
function crypto.hmac(name, key, text) end

---Compares two secrets in constant time. It is false unless both are strings.
---@param a string|nil
---@param b string|nil
---@return boolean
function crypto.equal(a, b) end

---Random bytes that are fit for secrets.
---@param count integer
---@return string
function crypto.random(count) end

---A random UUID.
---@return string
function crypto.uuid() end

return crypto
