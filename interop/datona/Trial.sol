// SPDX-License-Identifier: MIT
pragma solidity >=0.6.3;

// An S-DAC such as a Datona user would write. It compiles with solc 0.6 and with the current one.
contract Trial {
    address public owner = msg.sender;
    bool private terminated;
    uint256 private expiry = 2**255;
    mapping(address => mapping(address => bytes1)) private granted;

    address private constant DIRECTORY = address(2);
    address private constant ENDLESS = address(3);
    address private constant REVERTING = address(4);

    modifier onlyOwner() {
        require(msg.sender == owner, "not the owner");
        _;
    }

    function getPermissions(address requester, address file) external view returns (bytes1) {
        while (file == ENDLESS) {}
        require(file != REVERTING, "no such file");
        bytes1 kind = file == DIRECTORY || file == address(0) ? bytes1(0x80) : bytes1(0x00);
        return kind | (requester == owner ? bytes1(0x07) : granted[requester][file]);
    }

    function hasExpired() external view returns (bool) {
        return terminated || block.timestamp >= expiry;
    }

    function permit(address requester, address file, bytes1 permissions) external onlyOwner {
        granted[requester][file] = permissions;
    }

    function expireAt(uint256 time) external onlyOwner {
        expiry = time;
    }

    function terminate() external onlyOwner {
        terminated = true;
    }
}
