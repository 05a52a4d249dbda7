---@meta tollbridge.timer

---The second argument of a timer's handler.
---@class tollbridge.timer.Firing
---@field id string
---@field due number Unix time.

local timer = {}

---Runs a script later, on any replica. It replaces an earlier timer with this id.
---@param id string
---@param seconds number
---@param script string A script of the TimerLuaService.
---@param args? tollbridge.store.Value The handler's first argument.
function timer.set(id, seconds, script, args) end

---Stops a timer.
---@param id string
---@return boolean waiting Whether there was one.
function timer.cancel(id) end

return timer
