---@meta tollbridge.encoding

local encoding = {}

---In lower case.
---@param bytes string
---@return string
function encoding.to_hex(bytes) end

---Takes either case.
---@param text string
---@return string|nil
---@return string|nil reason
function encoding.from_hex(text) end

---With padding.
---@param bytes string
---@return string
function encoding.to_base64(bytes) end

---Allows white space and missing padding.
---@param text string
---@return string|nil
---@return string|nil reason
function encoding.from_base64(text) end

---Packs digits two to a byte, as in the MSISDN AVP.
---@param digits string
---@return string
function encoding.to_tbcd(digits) end

---Unpacks digits.
---@param bytes string
---@return string|nil
---@return string|nil reason
function encoding.from_tbcd(bytes) end

---The three bytes of a PLMN identity. The MCC and MNC may also come as one string.
---@param mcc string
---@param mnc? string
---@return string
function encoding.to_plmn(mcc, mnc) end

---Unpacks a PLMN identity.
---@param bytes string
---@return string|nil mcc
---@return string mnc_or_reason
function encoding.from_plmn(bytes) end

return encoding
